"""What a backtest leaves behind for its report. Memory grows with series and events, and not with readings."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from consumer.config.settings import Config
from consumer.model.events import Event, EventKind, Severity
from consumer.model.outcome import Outcome, Scored, Trace
from consumer.model.readings import Channels, Readings, key_text
from consumer.report.bursts import BurstViews
from consumer.report.spool import POINT, Spool
from detectors.core.compiled import Floats, Integers, Records
from detectors.vibration.geometry import title_of

TRACE = ""  # in place of a detector


class Mark(NamedTuple):
    """As much of an event as the page shows. Times are Unix milliseconds."""

    time: int
    onset: int
    kind: EventKind
    detector: str
    channel: str | None  # the one most to blame
    value: float | None
    evp: float | None
    summary: str
    severity: Severity | None
    mode: str | None
    limit: float | None
    part: str | None  # the title of a bearing's, which is that of its trace
    burst: int | None  # the number of its view


@dataclass(slots=True)
class Series:
    source: str
    key: str
    readings: int = 0
    # A model has a line for each channel and then one for its EVP. This is the number of the first.
    first_lines: dict[tuple[str, Channels], int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # by channel
    texts: dict[str, dict[int, str]] = field(default_factory=dict)  # what the values of a trace stand for
    marks: list[Mark] = field(default_factory=list)

    def lines(self) -> list[int]:
        models = self.first_lines.items()
        return [line for (_, channels), first in models for line in range(first, first + len(channels) + 1)]


class Recording:
    def __init__(self, config: Config) -> None:
        self.series: list[Series] = []
        self.line_count = 0
        self.spool = Spool()
        self.bursts = BurstViews(config)
        self._source = ""
        self._numbers: dict[str, int] = {}

    def begin(self, source: str) -> None:
        """What is added from now on comes from another file or partition, whose series are its own."""
        self._source, self._numbers = source, {}

    def add(self, readings: Readings, outcome: Outcome) -> None:
        numbers = {key: self._number(key_text(key)) for key in dict.fromkeys(readings.keys)}
        series_of = np.fromiter(map(numbers.__getitem__, readings.keys), np.int64, len(readings))
        for number, count in zip(*np.unique(series_of, return_counts=True), strict=True):
            self.series[number].readings += int(count)
        for scored in outcome.scored:
            self._add_points(scored, series_of[scored.readings])
        for trace in outcome.traces:
            self._add_trace(trace, readings.times[trace.readings], series_of[trace.readings])
        for event in outcome.events:
            self.series[self._number(event.key)].marks.append(_mark(event, self.bursts.add(event, readings)))

    def close(self) -> None:
        self.spool.close()

    def _number(self, key: str) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.series)
            self.series.append(Series(self._source, key))
        return self._numbers[key]

    def _blank_points(self, detector: str, channels: Channels, times: Floats, series_of: Integers) -> Records:
        """Return a row for each reading, and a column for each of the model's lines."""
        present, index = np.unique(series_of, return_inverse=True)
        first_lines = np.array(
            [self._first_line(self.series[number], detector, channels) for number in present.tolist()]
        )
        points = np.empty((len(series_of), len(channels) + 1), POINT)
        points["line"] = first_lines[index, None] + np.arange(points.shape[1])
        points["time"] = np.round(times * 1000)[:, None]
        points["value"] = points["expected"] = points["low"] = points["high"] = np.nan
        return points

    def _first_line(self, series: Series, detector: str, channels: Channels) -> int:
        if (detector, channels) not in series.first_lines:
            series.first_lines[detector, channels] = self.line_count
            self.line_count += len(channels) + 1
        return series.first_lines[detector, channels]

    def _add_trace(self, trace: Trace, times: Floats, series_of: Integers) -> None:
        points = self._blank_points(TRACE, (trace.name,), times, series_of)
        points["value"][:, 0] = trace.values
        self.spool.add(points[np.isfinite(points["value"])])
        for number, value, text in set(zip(series_of.tolist(), trace.values.tolist(), trace.texts or (), strict=False)):
            if text is not None:
                self.series[number].texts.setdefault(trace.name, {})[int(value)] = text

    def _add_points(self, scored: Scored, series_of: Integers) -> None:
        points = self._blank_points(scored.detector, scored.channels, scored.times, series_of)
        for number in np.unique(series_of).tolist() if any(scored.units) else ():
            self.series[number].units.update(zip(scored.channels, scored.units, strict=True))
        points["value"] = np.column_stack([scored.values, scored.scores.evp])
        for name in ("expected", "low", "high"):
            points[name][:, :-1] = getattr(scored.scores, name)
        self.spool.add(points[np.isfinite(points["value"])])


def _mark(event: Event, burst: int | None) -> Mark:
    blamed = event.blamed
    time, onset = (round(datetime.fromisoformat(text).timestamp() * 1000) for text in (event.timestamp, event.onset))
    channel, value = (blamed.name, blamed.value) if blamed else (None, None)
    limit = event.limit.value if event.limit else event.time_to_limit.limit if event.time_to_limit else None
    return Mark(
        time,
        onset,
        event.kind,
        event.detector,
        channel,
        value,
        event.evp,
        event.summary,
        event.severity or None,
        event.mode or None,
        limit,
        title_of(event.defect.bearing, event.defect.part) if event.defect else None,
        burst,
    )
