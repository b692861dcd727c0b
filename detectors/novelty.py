"""What the detectors that test each reading against a fitted model share: their threshold, and their findings.

The methods themselves know only outliers. So that a lasting change does not alarm for ever, outliers
that crowd together are a change point, after which the detector learns afresh.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.budget import HIGHEST_RATE, alarm_rate
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.core.detector import Detector
from detectors.core.scores import LARGEST_VALUE, Aspect, Batch, Kind, Scores, add_finding

_WILD_P = 1e-6  # leaving out readings this rare does not narrow a model
_CROWD = 4.5  # the strain that makes a change point. Each outlier adds 1
_RELIEF = 1 / 50  # the strain that each reading takes away
_EPISODE_GAP = 5  # readings

WATCH = np.dtype(
    [
        ("seen", np.int64),  # readings
        ("last_flagged", np.int64),  # the value of `seen` at the latest outlier
        ("episode", np.int64),
        # The present crowd of outliers.
        ("strain", np.float64),
        ("onset", np.float64),
        ("size", np.int64),
        ("side", np.int64),  # ±(1 + channel) while all lie to one side in one channel, else 0
        ("before", np.float64),  # what was expected of the first
        ("after", np.float64),  # their mean
    ]
)


class Threshold(NamedTuple):
    false_alarm_every: float
    false_alarm_rate: float  # 0 if the budget sets it


class Novelty(NamedTuple):
    """Readings judged against one training set. Each array has an entry per reading."""

    divergence: Floats  # Kullback-Leibler, in nats, from the model fitted without the reading to that fitted with it
    p_value: Floats
    squared_distance: Floats  # under the maximum-likelihood fit


class NoveltyDetector(Detector, frozen=True, kw_only=True):
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"false_alarm_rate"}

    false_alarm_rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.false_alarm_rate is not None and not 1e-15 <= self.false_alarm_rate <= 0.5:
            raise ValueError(f"false_alarm_rate must lie between 1e-15 and 0.5, not {self.false_alarm_rate!r}")

    def _threshold(self) -> Threshold:
        return Threshold(float(self.false_alarm_every), float(self.false_alarm_rate or 0))


def require_whole(name: str, value: object, lowest: int, highest: int) -> None:
    if not (isinstance(value, int) and lowest <= value <= highest):
        raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def complete_table(name: str, values: ArrayLike, channels: int | None = None, rows: int = 0) -> Floats:
    """Return a copy with a row per reading, for the forms that take a whole data set."""
    table = np.array(values, np.float64, order="C")
    if table.ndim == 1:
        table = table.reshape(-1, 1)
    if table.ndim != 2 or not table.shape[1] or table.shape[1] != (channels or table.shape[1]):
        raise ValueError(f"{name} must have a row per reading and {channels or 'some'} columns, not {table.shape}")
    if not (np.abs(table) <= LARGEST_VALUE).all():
        raise ValueError(f"{name} must hold only finite numbers within ±{LARGEST_VALUE}")
    if len(table) < rows:
        raise ValueError(f"{name} needs at least {rows} readings, not {len(table)}")
    return table


@inlined_kernel
def rate_of(clock: Record, threshold: Threshold) -> float:
    if threshold.false_alarm_rate > 0:
        return threshold.false_alarm_rate
    return alarm_rate(clock, threshold.false_alarm_every)


@inlined_kernel
def is_wild(p_value: float, rate: float) -> bool:
    """Say whether a reading must not be learned."""
    return p_value <= min(rate, _WILD_P)


@inlined_kernel
def holds_spike(count: float, mean: float, squares: float, lowest: float, highest: float) -> bool:
    """Say whether one reading makes up nearly all of a run-in's variance, which would deafen the model."""
    farthest = max(highest - mean, mean - lowest)
    return count >= 20 and farthest**2 * count > 0.99 * squares * (count - 1)


@inlined_kernel
def set_band(scores: Scores, reading: int, c: int, expected: float, reach: float) -> None:
    scores.expected[reading, c] = expected
    scores.low[reading, c], scores.high[reading, c] = expected - reach, expected + reach


@kernel
def report_outlier(watch: Record, batch: Batch, scores: Scores, reading: int, p_value: float) -> bool:
    """Raise an outlier for a reading whose bands are set. Return whether it completes a change point too."""
    elapsed, watch.last_flagged = watch.seen - watch.last_flagged, watch.seen
    if elapsed > _EPISODE_GAP:
        watch.episode = watch.seen
    watch.strain = max(watch.strain - _RELIEF * elapsed, 0.0)
    culprit = _share_blame(batch.values[reading], scores, reading)
    value, expected = batch.values[reading, culprit], scores.expected[reading, culprit]
    alone = _excess(value, scores, reading, culprit) >= 1 or scores.share[reading, culprit] == 1
    finding = add_finding(batch, scores, reading, Kind.OUTLIER, Aspect.VALUE, watch.episode)
    finding.channel, finding.p_value = culprit, p_value
    if alone:
        finding.before, finding.after = expected, value
    else:
        finding.aspect = Aspect.PATTERN.value
    if p_value > HIGHEST_RATE:  # under a generous rate, healthy outliers would crowd
        return False

    side = (1 + culprit) * (1 if value > expected else -1) if alone else 0
    if watch.strain == 0:
        watch.onset, watch.size, watch.side, watch.before = batch.times[reading], 0, side, expected
    watch.strain += 1
    watch.size += 1
    watch.side = side if side == watch.side else 0
    watch.after = value if watch.size == 1 else watch.after + (value - watch.after) / watch.size
    if watch.strain < _CROWD:
        return False
    watch.strain = 0.0
    finding = add_finding(batch, scores, reading, Kind.CHANGE_POINT, Aspect.PATTERN, watch.episode)
    finding.channel, finding.p_value, finding.onset = culprit, p_value, min(watch.onset, finding.onset)
    if watch.side:
        finding.aspect, finding.before, finding.after = Aspect.LEVEL.value, watch.before, watch.after
    return True


@inlined_kernel
def _excess(value: float, scores: Scores, reading: int, c: int) -> float:
    """Return how many half-widths of its band a value lies from what was expected."""
    deviation = abs(value - scores.expected[reading, c])
    if math.isnan(deviation) or deviation == 0:
        return 0.0
    return float(deviation / max(scores.high[reading, c] - scores.expected[reading, c], deviation * 1e-100, 1e-300))


@inlined_kernel
def _share_blame(values: Floats, scores: Scores, reading: int) -> int:
    shares = scores.share[reading]
    culprit, total = 0, 0.0
    for c in range(len(values)):
        shares[c] = _excess(values[c], scores, reading, c) ** 2
        total += shares[c]
        if shares[c] > shares[culprit] * (1 + 1e-6):  # rounding must not choose between duplicated channels
            culprit = c
    for c in range(len(values)):
        shares[c] = shares[c] / total if total else 0.0
    return culprit
