"""Keeps what the console draws of a machine: its recent readings and verdicts, its last bursts, and its health."""

import math
from collections.abc import Iterator

import numpy as np

from consumer.config.bearing import suspects_among
from consumer.config.signal import matches
from consumer.model.events import SIDES
from consumer.model.views import NO_MODE, OFF, Chart, Spectrum, Track
from consumer.stages.core.frame import Frame, Outputs, Verdicts
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import Stage
from consumer.state.recent import HIGH, LOW, POINTS, TREND_SECTION, VALUE, Recent, Rings
from detectors.core.compiled import Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.vibration.burst import Burst
from detectors.vibration.spectra import spectra_of

_MOST_TRACKS, _MOST_AXES = 24, 3
_SPECTRUM_POINTS = 1200


class Charts(Stage):
    name = "charts"
    section = TREND_SECTION
    state: Recent

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.state = Recent(len(layout.columns), has_trend=bool(layout.rule.health))
        self._drawn: tuple[dict[str, Burst], list[Spectrum]] = {}, []  # a console asks again and again

    def process(self, frame: Frame, out: Outputs) -> None:
        modes = np.full(len(frame.rows), NO_MODE) if frame.modes is None else frame.modes.numbers
        if frame.running is not None:
            modes = np.where(frame.running, modes, OFF)
        numbers = np.empty(len(modes), np.int64)
        _add_readings(self.state.rings, frame.rows, frame.times, frame.values, modes, numbers)
        for verdicts in frame.verdicts:
            _add_verdicts(self.state.rings, frame.rows, numbers, verdicts)
        if frame.health is not None:
            _extend_trends(self.state.trends, frame.rows, frame.times, frame.health)
        if (column := frame.origin.readings.bursts) is not None:
            alerting = {each.reading for each in out.raised}
            for row, index in zip(frame.rows.tolist(), frame.indices.tolist(), strict=True):
                if sound := {axis: each for axis, each in (column[index] or {}).items() if isinstance(each, Burst)}:
                    self.state.bursts.keep(row, sound, alerts=index in alerting)

    def draw(self, row: int, chart: Chart) -> None:
        places, columns = self.state.places(row), self.layout.columns
        moments, values = self.state.rings.moments[row, places], self.state.rings.values[row, places]
        chart.times, chart.evp, chart.channels = moments["time"].tolist(), moments["evp"].tolist(), len(columns)
        if self.layout.rule.operating_fields:
            chart.modes = moments["mode"].tolist()
        strays = ((values[..., VALUE] < values[..., LOW]) | (values[..., VALUE] > values[..., HIGH])).sum(axis=0)
        for at in np.sort(np.argsort(-strays, kind="stable")[:_MOST_TRACKS]).tolist():
            column = columns[at]
            limits = [(severity, limit) for side in SIDES for severity, limit in column.settings.limits(side).items()]
            value, low, high = values[:, at].T.tolist()
            chart.tracks.append(Track(column.title, column.unit, value, low, high, limits))
        for trend in self.state.trends[row]:
            chart.health = list(zip(trend["times"].tolist(), trend["health"].tolist(), strict=True))[: trend["points"]]
        if (bursts := self.state.bursts.of(row)) is not self._drawn[0]:
            self._drawn = (
                bursts,
                [each for axis in list(bursts)[:_MOST_AXES] for each in self._spectra(axis, bursts[axis])],
            )
        chart.spectra = self._drawn[1]

    def _spectra(self, axis: str, burst: Burst) -> Iterator[Spectrum]:
        bearings = suspects_among(self.layout.rule.bearings)
        spectra = spectra_of(
            burst, [each for each, own in bearings.items() if any(matches(axis, glob) for glob in own.axes)]
        )
        plain, envelope = (each.thinned(_SPECTRUM_POINTS) for each in (spectra.spectrum, spectra.envelope))
        faults = {suspect.title: frequencies for suspect, frequencies in spectra.faults.items()}
        yield Spectrum(f"Spectrum of {axis}", burst.unit, plain[0].tolist(), plain[1].tolist(), {})
        yield Spectrum(f"Envelope spectrum of {axis}", "", envelope[0].tolist(), envelope[1].tolist(), faults)


@kernel
def _add_readings(
    rings: Rings, rows: Integers, times: Floats, values: Floats, modes: Integers, numbers: Integers
) -> None:
    """Write each reading's number within its series to `numbers`."""
    for reading, row in enumerate(rows):
        numbers[reading] = rings.counts[row]
        rings.counts[row] += 1
        place = numbers[reading] & (rings.moments.shape[1] - 1)
        moment = rings.moments[row, place]
        moment.time, moment.evp, moment.mode = times[reading], np.nan, modes[reading]
        for channel in range(values.shape[1]):
            rings.values[row, place, channel, VALUE] = values[reading, channel]
            rings.values[row, place, channel, LOW] = rings.values[row, place, channel, HIGH] = np.nan


@kernel
def _add_verdicts(rings: Rings, rows: Integers, numbers: Integers, verdicts: Verdicts) -> None:
    """Of several models, the highest EVP counts, and the first band."""
    length = rings.moments.shape[1]
    for at, reading in enumerate(verdicts.readings):
        row, place = rows[reading], numbers[reading] & (length - 1)
        if numbers[reading] < rings.counts[row] - length:
            continue
        moment = rings.moments[row, place]
        if math.isnan(moment.evp) or verdicts.evp[at] > moment.evp:
            moment.evp = verdicts.evp[at]
        for column, channel in enumerate(verdicts.channels):
            if math.isnan(rings.values[row, place, channel, LOW]):
                rings.values[row, place, channel, LOW] = verdicts.low[at, column]
                rings.values[row, place, channel, HIGH] = verdicts.high[at, column]


@kernel
def _extend_trends(trends: Records, rows: Integers, times: Floats, health: Floats) -> None:
    for reading, row in enumerate(rows):
        if math.isnan(health[reading]):
            continue
        trend, time = trends[row, 0], times[reading]
        if trend.points == POINTS:
            _halve(trend)
        if trend.points < 2 or abs(time - trend.began) >= trend.span:
            trend.points, trend.began = trend.points + 1, time
        trend.times[trend.points - 1], trend.health[trend.points - 1] = time, health[reading]


@inlined_kernel
def _halve(trend: Record) -> None:
    for point in range(POINTS // 2):
        trend.times[point], trend.health[point] = trend.times[2 * point + 1], trend.health[2 * point + 1]
    trend.points = POINTS // 2
    trend.span = _median_step(trend)  # which no gap or wrong date stretches


@inlined_kernel
def _median_step(trend: Record) -> float:
    times, steps, median = trend.times, trend.points - 1, math.inf
    for one in range(steps):
        step, not_longer = abs(times[one + 1] - times[one]), 0
        for other in range(steps):
            not_longer += abs(times[other + 1] - times[other]) <= step
        if 2 * not_longer > steps:
            median = min(median, step)
    return median
