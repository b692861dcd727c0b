"""What operators teach a partition's series, and what must be noted of each event for that."""

from collections.abc import Iterator

import numpy as np
from msgspec import UNSET

from consumer.model.events import SEVERITIES, Event
from consumer.model.lessons import Lesson, Pattern
from consumer.model.outcome import Outcome
from consumer.pipeline.tables import ModelTables
from consumer.pipeline.undo_points import UndoPoints, sections_in
from consumer.stages.core.frame import Outputs, Raised
from consumer.state.record import FalseAlarms
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Integers

_MOST_PATTERNS = 64  # that one series is taught; then the oldest gives way
_NEVER_MUTED = ("limit", "invalid", "silent", "recovered", "cleared")  # these follow from settings, or from no reading


class Lessons:
    def __init__(self, index: SeriesIndex, tables: ModelTables) -> None:
        self._index = index
        self._tables = tables
        self._undo_points = UndoPoints(index, tables)

    def in_parts(self, series: Integers, readings: Integers, out: Outputs, outcome: Outcome) -> Iterator[Integers]:
        """Yield the readings to be judged. After each part, take the known false alarms out of what it raised."""
        for part in self._undo_points.in_parts(series, readings):
            known = len(out.raised)
            yield part
            raised = sorted(out.raised[known:], key=lambda each: each.reading)
            out.raised[known:] = [each for each in raised if self._passes(int(series[each.reading]), each, outcome)]

    def teach(self, series: int, lesson: Lesson) -> None:
        index, earlier = self._index, sections_in(lesson.undo_point)
        if lesson.cause == "false-alarm":
            known = index.false_alarms.setdefault(series, FalseAlarms())
            known.patterns = [*known.patterns, *lesson.patterns][-_MOST_PATTERNS:]
            return
        if lesson.cause == "repaired" and series in index.false_alarms:
            index.false_alarms[series].patterns = []
        self._undo_points.discard(series)
        for table, _, rows in self._tables.split(np.array([series])):
            for stage in table.stages:
                stage.on_close(rows, lesson, earlier.get(stage.section.name) if stage.section else None)

    def _passes(self, series: int, raised: Raised, outcome: Outcome) -> bool:
        event, pattern = raised.event, raised.pattern or _pattern_of(raised.event)
        if (known := self._index.false_alarms.get(series)) and _is_muted(known, event, pattern):
            for scored in outcome.scored if event.evp else ():
                if scored.detector == event.detector:
                    scored.scores.evp[scored.readings == raised.reading] = 0.0
            return False
        if pattern:
            outcome.patterns[event.id] = pattern
        if undo_point := self._index.undo_points.get(series):
            outcome.undo_points[event.id] = undo_point
        return True


def _is_muted(known: FalseAlarms, event: Event, pattern: Pattern | None) -> bool:
    """A condition that nobody was told of is not `cleared` either."""
    was_muted = known.conditions.pop(event.incident, None)
    if event.kind == "cleared":
        return bool(was_muted)
    is_muted = pattern is not None and any(each.covers(pattern) for each in known.patterns)
    if pattern and event.severity is not UNSET:
        known.conditions[event.incident] = is_muted and was_muted is not False
        known.conditions = dict(list(known.conditions.items())[-_MOST_PATTERNS:])
    return is_muted


def _pattern_of(event: Event) -> Pattern | None:
    """A condition's size is its severity, each twice the last. After a critical one, nothing larger could be told."""
    if event.kind in _NEVER_MUTED or event.severity is UNSET or event.severity == "critical":
        return None
    if event.defect:
        part = f"{event.defect.bearing} {event.defect.part}"
        return Pattern(event.detector, part, None, event.kind, 0.0, event.defect.growth or 1.0)
    blamed, size = event.blamed, 2.0 ** SEVERITIES.index(event.severity)
    if blamed and blamed.value is not None and blamed.expected is not None and blamed.value < blamed.expected:
        size = -size
    return Pattern(event.detector, blamed.name if blamed else None, event.mode or None, event.kind, 0.0, size)
