"""What a backtest leaves behind for its report. Memory grows with series and events, and not with readings."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from consumer.model.events import Event, EventKind
from consumer.model.readings import Channels, Readings, key_text
from consumer.pipeline.outcome import Outcome, Scored
from consumer.report.spool import POINT, Spool
from detectors.core.compiled import Integers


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


@dataclass(slots=True)
class Series:
    source: str
    key: str
    readings: int = 0
    # A model has a line for each channel and then one for its EVP. This is the number of the first.
    first_lines: dict[tuple[str, Channels], int] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)

    def lines(self) -> list[int]:
        models = self.first_lines.items()
        return [line for (_, channels), first in models for line in range(first, first + len(channels) + 1)]


class Recording:
    def __init__(self) -> None:
        self.series: list[Series] = []
        self.line_count = 0
        self.spool = Spool()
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
        for event in outcome.events:
            self.series[self._number(event.key)].marks.append(_mark(event))

    def close(self) -> None:
        self.spool.close()

    def _number(self, key: str) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.series)
            self.series.append(Series(self._source, key))
        return self._numbers[key]

    def _first_line(self, series: Series, scored: Scored) -> int:
        model = scored.detector, scored.channels
        if model not in series.first_lines:
            series.first_lines[model] = self.line_count
            self.line_count += len(scored.channels) + 1
        return series.first_lines[model]

    def _add_points(self, scored: Scored, series_of: Integers) -> None:
        present, index = np.unique(series_of, return_inverse=True)
        first_lines = np.array([self._first_line(self.series[number], scored) for number in present.tolist()])
        points = np.empty((len(series_of), len(scored.channels) + 1), POINT)
        points["line"] = first_lines[index, None] + np.arange(points.shape[1])
        points["time"] = np.round(scored.times * 1000)[:, None]
        points["value"] = np.column_stack([scored.values, scored.scores.evp])
        for name in ("expected", "low", "high"):
            points[name][:, :-1], points[name][:, -1] = getattr(scored.scores, name), np.nan
        self.spool.add(points[np.isfinite(points["value"])])


def _mark(event: Event) -> Mark:
    blamed = max(event.channels, key=lambda channel: channel.share or 0.0, default=None)
    time, onset = (round(datetime.fromisoformat(text).timestamp() * 1000) for text in (event.timestamp, event.onset))
    channel, value = (blamed.name, blamed.value) if blamed else (None, None)
    return Mark(time, onset, event.kind, event.detector, channel, value, event.evp, event.summary)
