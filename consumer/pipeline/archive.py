"""Series to snapshots and back, and the schedule that spreads the snapshots out."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from consumer.pipeline.admission import SAVED
from consumer.pipeline.cohorts import Cohorts
from consumer.pipeline.outcome import Snapshot
from consumer.pipeline.record import CorruptRecordError, Learned, SavedSeries, decode_record, encode_record
from consumer.pipeline.register import Register
from consumer.pipeline.timing import TIMING
from detectors.compiled import Integers

_LOADED_AT_ONCE = 2000


class Archive:
    def __init__(self, register: Register, cohorts: Cohorts) -> None:
        self._register = register
        self._cohorts = cohorts
        self._cursor = 0.0  # as a fraction of all series
        self.position = -1  # the offset of the last reading
        self.urgent: set[int] = set()  # changed by something that re-reading the input would not repeat
        self._deleted: set[bytes] = set()

    def oldest_unsaved(self) -> int | None:
        oldest = int(self._unsaved_since().min(initial=SAVED))
        return None if oldest == SAVED else oldest

    def delete(self, series: list[int]) -> None:
        """Remove series for good."""
        last_offset = self._register.timing["offset"][series].max()
        for number in series:
            self._deleted.add(self._register.keys[number])
            self._register.remove(number)
        self._cohorts.evict(np.array(series, np.int64))
        self.urgent.difference_update(series)
        # A restore that re-read some of their readings would bring them back.
        self.urgent.update(np.flatnonzero(self._unsaved_since() <= last_offset).tolist())

    def snapshots(self, turn: float) -> list[Snapshot]:
        unsaved_since = self._unsaved_since()
        first, last = (int(at * len(unsaved_since)) for at in (self._cursor, self._cursor + min(turn, 1.0)))
        passed = np.arange(len(unsaved_since)) if turn >= 1 else np.arange(first, last) % max(len(unsaved_since), 1)
        self._cursor = (self._cursor + min(turn, 1.0)) % 1
        due = self.urgent.union(passed[unsaved_since[passed] != SAVED].tolist())
        series = np.array(sorted(due), np.int64)
        snapshots = [Snapshot(key, None) for key in self._deleted]
        snapshots += [self._snapshot(number, learned) for number, learned in self._cohorts.save(series).items()]
        unsaved_since[series] = SAVED
        self.urgent.clear()
        self._deleted.clear()
        return snapshots

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        restarted: Counter[str] = Counter()
        records = ((key, record) for key, record in snapshots if record is not None)
        while some := list(islice(records, _LOADED_AT_ONCE)):
            learned: dict[int, Learned] = {}
            for key, record in some:
                try:
                    saved = decode_record(record)
                except CorruptRecordError:
                    restarted["corrupt"] += 1
                    self._deleted.add(key)
                else:
                    learned[self._enrol(key, saved)] = saved.learned
            restarted["model_changed"] += self._cohorts.load(learned)
        self._register.reschedule()
        return +restarted

    def rewind(self, offset: int) -> None:
        register = self._register
        self.position = offset - 1
        register.ledger["included"] = np.minimum(register.ledger["included"], self.position)
        register.timing["offset"] = np.minimum(register.timing["offset"], self.position)
        self.urgent.update(register.numbers.values())

    def _unsaved_since(self) -> Integers:
        return self._register.ledger["unsaved_since"][: len(self._register.keys)]

    def _snapshot(self, series: int, learned: Learned) -> Snapshot:
        register = self._register
        included = max(self.position, int(register.ledger["included"][series]))
        saved = SavedSeries(included, register.timing[series].tobytes(), learned, register.histories.get(series))
        return Snapshot(register.keys[series], encode_record(saved))

    def _enrol(self, key: bytes, saved: SavedSeries) -> int:
        series = self._register.enrol(key)
        self._register.timing[series] = np.frombuffer(saved.timing, TIMING)[0]
        self._register.ledger["included"][series] = saved.included
        self.position = max(self.position, saved.included)
        if saved.history:
            self._register.histories[series] = saved.history
        return series
