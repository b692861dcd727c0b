"""Series to snapshots and back."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Protocol

import numpy as np

from consumer.model.outcome import Snapshot
from consumer.state.ledger import SAVED
from consumer.state.record import (
    CLOCK,
    FALSE_ALARMS,
    HISTORY,
    INCLUDED,
    TIMEOUTS,
    CorruptRecordError,
    Sections,
    decode_record,
    encode_record,
)
from consumer.state.rows import rows_as_bytes
from consumer.state.scheduler import SnapshotScheduler
from consumer.state.section import Bodies
from consumer.state.series_index import SeriesIndex
from consumer.state.timing import TIMING
from detectors.core.compiled import Integers

_LOADED_AT_ONCE = 2000


class Tables(Protocol):
    """Where series keep their channels, and the sections of their stages."""

    def save(self, series: Integers) -> dict[int, Bodies]: ...
    def load(self, saved: Mapping[int, Bodies]) -> int: ...
    def evict(self, series: Integers) -> None: ...
    def sizes(self, series: Integers) -> Integers: ...


class StateStore:
    def __init__(self, index: SeriesIndex, tables: Tables, sections: Sections) -> None:
        self._index = index
        self._tables = tables
        self._sections = sections
        self.scheduler = SnapshotScheduler(index, tables.sizes)
        self.position = -1  # the offset of the last reading
        self._deleted: set[bytes] = set()
        self._unknown: dict[int, Bodies] = {}  # sections that a later release wrote, and may come back for

    def oldest_unsaved(self) -> int | None:
        oldest = int(self.scheduler.unsaved_since.min(initial=SAVED))
        return None if oldest == SAVED else oldest

    def delete(self, series: list[int]) -> None:
        """Remove series for good."""
        last_offset = self._index.timing["offset"][series].max()
        for number in series:
            self._deleted.add(self._index.keys[number])
            self._index.remove(number)
            self._unknown.pop(number, None)
        self._tables.evict(np.array(series, np.int64))
        self.scheduler.drop(series)
        # A restore that re-read some of their readings would bring them back.
        self.scheduler.urgent.update(np.flatnonzero(self.scheduler.unsaved_since <= last_offset).tolist())

    def snapshots(self, turn: float) -> list[Snapshot]:
        self.scheduler.turn(turn)
        snapshots = [Snapshot(key, None) for key in self._deleted]
        self._deleted.clear()
        return snapshots + self.snapshot_of(self.scheduler.take())

    def snapshot_of(self, series: Integers) -> list[Snapshot]:
        """Return these series' records, without counting them as saved."""
        index, saved = self._index, self._tables.save(series)
        numbers = list(saved)
        included = index.ledger["included"][numbers].clip(self.position).tolist()
        clocks = rows_as_bytes(index.timing[numbers])
        return list(map(self._snapshot, numbers, saved.values(), included, clocks))

    def snapshot_all(self) -> list[Snapshot]:
        """Return every series, for a caller that stores them as one whole and so needs no deletions."""
        series = list(self._index.numbers.values())
        self._deleted.clear()
        self.scheduler.drop(series)
        return self.snapshot_of(np.array(series, np.int64))

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        restarted: Counter[str] = Counter()
        records = ((key, record) for key, record in snapshots if record is not None)
        while some := list(islice(records, _LOADED_AT_ONCE)):
            saved: dict[int, Bodies] = {}
            for key, record in some:
                try:
                    bodies = decode_record(record, self._sections)
                except CorruptRecordError:
                    restarted["corrupt"] += 1
                    self._deleted.add(key)
                else:
                    saved[self._enrol(key, bodies)] = bodies
            restarted["model_changed"] += self._tables.load(saved)
        self._index.reschedule()
        return +restarted

    def rewind(self, offset: int) -> None:
        index = self._index
        self.position = offset - 1
        index.ledger["included"] = np.minimum(index.ledger["included"], self.position)
        index.timing["offset"] = np.minimum(index.timing["offset"], self.position)
        self.scheduler.waiting.update(dict.fromkeys(index.numbers.values()))

    def _snapshot(self, series: int, bodies: Bodies, included: int, clock: bytes) -> Snapshot:
        index = self._index
        bodies[INCLUDED.name], bodies[CLOCK.name], bodies[TIMEOUTS.name] = included, clock, index.timeouts(series)
        if series in index.histories:
            bodies[HISTORY.name] = index.histories[series]
        if series in index.false_alarms:
            bodies[FALSE_ALARMS.name] = index.false_alarms[series]
        if series in self._unknown:
            bodies.update(self._unknown[series])
        return Snapshot(index.keys[series], encode_record(bodies, self._sections))

    def _enrol(self, key: bytes, bodies: Bodies) -> int:
        series = self._index.enrol(key)
        self._index.timing[series] = np.frombuffer(bodies[CLOCK.name], TIMING)[0]
        self._index.ledger["included"][series] = bodies[INCLUDED.name]
        self.position = max(self.position, bodies[INCLUDED.name])
        if TIMEOUTS.name in bodies:
            self._index.move_deadline(series, bodies[TIMEOUTS.name])
        if HISTORY.name in bodies:
            self._index.histories[series] = bodies[HISTORY.name]
        if FALSE_ALARMS.name in bodies:
            self._index.false_alarms[series] = bodies[FALSE_ALARMS.name]
        if unknown := {name: body for name, body in bodies.items() if name not in self._sections}:
            self._unknown[series] = unknown
        return series
