"""The detectors that are scored. Each takes a series and a false-alarm budget, and returns its alerts."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.forest import process as forest
from detectors import Monitor
from detectors.core.compiled import Floats
from detectors.core.registry import detector_types

_RIVER_WARM_UP = 100


class Series(NamedTuple):
    times: Floats  # Unix seconds
    values: Floats  # (readings, channels)


class Alert(NamedTuple):
    kind: str
    row: int  # the reading that raised it
    onset: int  # the reading at which it says the event began


Contender = Callable[[Series, float], list[Alert]]


def tailwatch(name: str, series: Series, budget: float) -> list[Alert]:
    """Run one of our detectors. Like the service, it skips readings that are older than the latest."""
    rows = np.flatnonzero(series.times >= np.maximum.accumulate(series.times))
    times, monitor = (
        series.times[rows],
        Monitor(detector_types()[name](false_alarm_every=budget), series.values.shape[1]),
    )
    return [
        Alert(found.kind, int(rows[found.index]), int(rows[np.searchsorted(times, round(found.onset))]))
        for found in monitor.scan(series.values[rows], times).findings
    ]


def river_gaussian(series: Series, budget: float) -> list[Alert]:
    """River's GaussianScorer on each channel, with its threshold set from the budget."""
    from river.anomaly import GaussianScorer

    rate = np.median(np.diff(series.times)) / budget / series.values.shape[1]
    rows = set()
    for channel in series.values.T.tolist():
        scorer = GaussianScorer(grace_period=_RIVER_WARM_UP)
        for row, value in enumerate(channel):
            if scorer.score_one(None, value) > 1 - rate:
                rows.add(row)
            scorer.learn_one(None, value)
    return [Alert("outlier", row, row) for row in sorted(rows)]


def river_drift(name: str, series: Series, _budget: float) -> list[Alert]:
    """One of River's drift detectors, at its defaults. Those depend on the unit, so the first readings set it."""
    from river import drift

    opening, rows = series.values[:_RIVER_WARM_UP], set()
    spread = opening.std(axis=0)
    for channel in ((series.values - opening.mean(axis=0)) / np.where(spread > 0, spread, 1)).T.tolist():
        detector: Any = getattr(drift, name)()
        for row, value in enumerate(channel):
            detector.update(value)
            if detector.drift_detected and row >= _RIVER_WARM_UP:
                rows.add(row)
    return [Alert("change_point", row, row) for row in sorted(rows)]


def random_cut_forest(series: Series, _budget: float) -> list[Alert]:
    """As OpenSearch sets it up. It has one kind of alert."""
    return [Alert("outlier", row, onset) for row, onset in forest.judge(series.values).alerts]


def started_late(contender: Contender, skipped: int, series: Series, budget: float) -> list[Alert]:
    """Hide the first readings, which shows how much of a score is luck."""
    alerts = contender(Series(series.times[skipped:], series.values[skipped:]), budget)
    return [Alert(alert.kind, alert.row + skipped, alert.onset + skipped) for alert in alerts]


CONTENDERS: dict[str, Contender] = {
    "auto": partial(tailwatch, "auto"),
    "kalman": partial(tailwatch, "kalman"),
    "river-gaussian": river_gaussian,
    "river-page-hinkley": partial(river_drift, "PageHinkley"),
    "river-adwin": partial(river_drift, "ADWIN"),
    "random-cut-forest": random_cut_forest,
}
