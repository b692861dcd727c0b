"""What becomes of a series that stops: overdue, silent, then recovered or expired."""

from collections.abc import Iterator

import numpy as np

from consumer.config.durations import spoken
from consumer.model.events import Event, EventKind, Source, identifier, iso_time
from consumer.model.partition_id import PartitionId
from consumer.model.readings import key_text
from consumer.pipeline.admission import Arrivals
from consumer.stages.core.frame import Raised
from consumer.state.deadlines import Phase, enter_phase, silence_limit
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Integers

_LAST_MOMENT = 253_402_300_799.0  # of the year 9999


class Silence:
    def __init__(self, index: SeriesIndex, partition: PartitionId) -> None:
        self._index = index
        self._partition = partition

    def due(self, now: float) -> Integers:
        timing = self._index.timing
        due = np.flatnonzero(timing["due"] < now)
        return due[timing["readings"][due] > 0]

    def advance(self, due: Integers, now: float, offset: int) -> tuple[list[Event], list[int]]:
        """Move series that are due into their next phase. Return the events, and the series that expire."""
        index, events, expired = self._index, [], []
        for series in sorted(due.tolist(), key=index.keys.__getitem__):
            timing = index.timing[series]
            if timing["phase"] == Phase.HEARD:
                enter_phase(index.deadlines, series, Phase.OVERDUE.value, now)
            elif timing["phase"] >= Phase.SILENT or silence_limit(timing, index.ledger[series]) == np.inf:
                expired.append(series)
            elif index.rules[series].in_maintenance(np.array([now, timing["due"]])).any():
                enter_phase(index.deadlines, series, Phase.EXCUSED.value, now)
            elif event := self._fall_silent(series, now, offset):
                index.remember(series, event, now)
                events.append(event)
        return events, expired

    def recoveries(self, batch: Arrivals, readings: Integers) -> Iterator[Raised]:
        for reading in readings.tolist():
            series, time = int(batch.series[reading]), float(batch.times[reading])
            summary = f"readings resumed after {spoken(max(time - self._index.timing['silent_since'][series], 0))}"
            if event := self.event(series, "recovered", time, int(batch.offsets[reading]), summary):
                yield Raised(reading, event)

    def _fall_silent(self, series: int, now: float, offset: int) -> Event | None:
        enter_phase(self._index.deadlines, series, Phase.SILENT.value, now)
        timing = self._index.timing[series]
        timing["silent_since"] = timing["latest"]
        pause = now - timing["heard"]
        usual = f", where one comes about every {spoken(timing['usual_gap'])}" if timing["gaps"] else ""
        moment = min(timing["latest"] + pause, _LAST_MOMENT)  # on the series' own clock, as the onset is
        return self.event(series, "silent", moment, offset, f"no reading for {spoken(pause)}{usual}")

    def event(self, series: int, kind: EventKind, time: float, offset: int, summary: str) -> Event | None:
        key, rule, timing = self._index.keys[series], self._index.rules[series], self._index.timing[series]
        if kind not in rule.kinds:
            return None
        since = float(timing["silent_since"])
        # Whether the clock or another reading noticed it, it is the same silence.
        incident = identifier(*self._partition, key, "silence", since)
        return Event(
            id=identifier(incident, kind),
            incident=incident,
            kind=kind,
            key=key_text(key),
            detector=rule.detectors[0].name,
            timestamp=iso_time(time),
            onset=iso_time(min(since, time)),
            summary=summary,
            channels=[],
            source=Source(*self._partition, offset),
        )
