"""Series to snapshots and back."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from consumer.pipeline.admission import SAVED
from consumer.pipeline.cohorts import Cohorts
from consumer.pipeline.outcome import Snapshot
from consumer.pipeline.record import CorruptRecordError, Learned, SavedSeries, decode_record, encode_record
from consumer.pipeline.register import Register
from consumer.pipeline.schedule import Schedule
from consumer.pipeline.timing import TIMING

_LOADED_AT_ONCE = 2000


class Archive:
    def __init__(self, register: Register, cohorts: Cohorts) -> None:
        self._register = register
        self._cohorts = cohorts
        self.schedule = Schedule(register, cohorts)
        self.position = -1  # the offset of the last reading
        self._deleted: set[bytes] = set()

    def oldest_unsaved(self) -> int | None:
        oldest = int(self.schedule.unsaved_since.min(initial=SAVED))
        return None if oldest == SAVED else oldest

    def forget_alerts(self) -> None:
        """Leave no trace of the events raised since the last snapshots, which will never be published."""
        while self._register.alerted:
            self._register.histories.pop(self._register.alerted.pop(), None)

    def delete(self, series: list[int]) -> None:
        """Remove series for good."""
        last_offset = self._register.timing["offset"][series].max()
        for number in series:
            self._deleted.add(self._register.keys[number])
            self._register.remove(number)
        self._cohorts.evict(np.array(series, np.int64))
        self.schedule.drop(series)
        # A restore that re-read some of their readings would bring them back.
        self.schedule.urgent.update(np.flatnonzero(self.schedule.unsaved_since <= last_offset).tolist())

    def snapshots(self, turn: float) -> list[Snapshot]:
        self.schedule.turn(turn)
        snapshots = [Snapshot(key, None) for key in self._deleted]
        self._deleted.clear()
        due = self._cohorts.save(self.schedule.take())
        return snapshots + [self._snapshot(series, learned) for series, learned in due.items()]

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
        self.schedule.waiting.update(dict.fromkeys(register.numbers.values()))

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
