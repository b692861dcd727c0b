"""The pipeline of one partition or file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from consumer.config.settings import Config
from consumer.model.events import Event
from consumer.model.lessons import Lesson
from consumer.model.outcome import Outcome, Snapshot
from consumer.model.partition_id import JOINED, PartitionId
from consumer.model.readings import Readings
from consumer.model.status import SeriesStatus
from consumer.pipeline.admission import Admission, Arrivals, admit
from consumer.pipeline.chain import SECTIONS
from consumer.pipeline.daylight_saving import clock_shifts
from consumer.pipeline.fleet.fleet import Fleet
from consumer.pipeline.lessons import Lessons
from consumer.pipeline.presence import Presences
from consumer.pipeline.silence import Silence
from consumer.pipeline.status import census_of, concerns_of, statuses_of
from consumer.pipeline.tables import ModelTables
from consumer.pipeline.views import Views
from consumer.stages.core.frame import Frame, Origin, Outputs
from consumer.stages.core.stage import Stage
from consumer.state.ledger import REFUSED
from consumer.state.quota import Quota
from consumer.state.series_index import SeriesIndex
from consumer.state.store import StateStore
from detectors.core.compiled import Floats, Integers

_SKIPPED = {Admission.NO_ROOM: "series_limit", Admission.LATE: "late"}


class Job(NamedTuple):
    """Work that mostly needs no GIL. It may run on any thread, but must be done before the next is asked for."""

    run: Callable[[], None]
    readings: int


class Pipeline:
    """Turns readings into events. The same readings give the same events, however they are batched.

    It is not thread-safe.
    """

    def __init__(self, config: Config, topic: str, partition: int, quota: Quota, bands: bool = False) -> None:
        self.topic, self.partition = self.id = PartitionId(topic, partition)
        # The ids of a joined series' events must not depend on the group, or on the partition that judges it.
        self._named = JOINED if config.joins and topic == config.forward_topic else self.id
        self.fleet = Fleet()  # no series' snapshot includes it, so peers are judged in a joined pipeline
        self._bands = bands
        self._index = SeriesIndex(config, quota)
        self._tables = ModelTables(self._index)
        self._silence = Silence(self._index, self._named)
        self._store = StateStore(self._index, self._tables, SECTIONS)
        self._presences = Presences(self._index, self._tables, self._store, self._silence)
        self._lessons = Lessons(self._index, self._tables) if config.incidents_topic else None
        self.views = Views(self._index, self._tables, self.id)

    @property
    def series_count(self) -> int:
        return len(self._index.numbers)

    @property
    def has_snapshots_due(self) -> bool:
        """Whether some series' turn has come, and no transaction has had room for it yet."""
        return bool(self._store.scheduler)

    def process(self, readings: Readings) -> Outcome:
        """Judge and learn the readings, but for those that a restored series already includes."""
        outcome = Outcome()
        for job in self.jobs(readings, outcome):
            job.run()
        return outcome

    def jobs(self, readings: Readings, outcome: Outcome) -> Iterator[Job]:
        """Do as `process` does, but leave the heavy parts for the caller to run, beside work of its own."""
        start = 0
        for presence in readings.presences:
            end = int(np.searchsorted(readings.offsets, presence.offset))
            yield from self._jobs(readings, start, end, outcome)
            outcome.events += self._presences.apply(presence)
            start = end
        yield from self._jobs(readings, start, len(readings), outcome)

    def tick(self, now: float) -> list[Event]:
        """Judge silence by the clock. Call it only while the partition has nothing left to read."""
        return self._move_on(self._store.scheduler.reserve(self._silence.due(now)), now)

    def pass_time(self, now: float) -> list[Event]:
        """As `tick`, for a time that a restore will read again, so that nothing need be saved for it."""
        return self._move_on(self._silence.due(now), now)

    def forget_all_alerts(self) -> None:
        """As `forget_alerts`, for every event so far."""
        self._index.alerted.update(self._index.histories)
        self.forget_alerts()

    def forget_alerts(self) -> None:
        """Leave no trace of the events raised since the last snapshots, which will never be published."""
        for table, _, rows in self._tables.split(self._index.forget_alerts()):
            for stage in table.stages:
                stage.forget_alerts(rows)

    def teach(self, key: str, lesson: Lesson) -> None:
        """Apply it to the series, if that still exists. The next snapshots will hold the change."""
        if self._lessons and (series := self.number_of(key)) is not None:
            self._lessons.teach(series, lesson)
            self.fleet.teach(series, self._index.keys[series], lesson.cause)
            self._store.scheduler.urgent.add(series)

    def snapshots(self, turn: float) -> list[Snapshot]:
        """Return the changed series among the next `turn` of them all, and those that cannot wait.

        They must be committed together with the events returned so far.
        """
        return self._store.snapshots(turn)

    def snapshot_all(self) -> list[Snapshot]:
        """Return every series as of now, in place of `snapshots`."""
        return self._store.snapshot_all()

    def give_up(self, key: bytes) -> Snapshot:
        """Delete a series that is judged elsewhere from now on, and return what it has learned."""
        series = [self._index.numbers[key]]
        [snapshot] = self._store.snapshot_of(np.array(series))
        self._delete(series)
        return snapshot

    def adopt(self, snapshots: Iterable[Snapshot]) -> None:
        """Go on with series that another pipeline has given up, unless they are known here already."""
        if new := [each for each in snapshots if each.key not in self._index.numbers]:
            position = self._store.position
            self._store.restore(new)
            self._store.rewind(position + 1)

    def oldest_unsaved(self) -> int | None:
        """Return the oldest input offset that some snapshot still lacks."""
        return self._store.oldest_unsaved()

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        """Load each key's latest snapshot, before any reading. Return the series that restart, by reason.

        Raises `NewerStateError`.
        """
        return self._store.restore(snapshots)

    def rewind(self, offset: int) -> None:
        """Accept input from this offset on again. Readings older than their series' latest are still skipped."""
        self._store.rewind(offset)

    def reconfigure(self, config: Config) -> Counter[str]:
        """Apply new rules, keeping what was learned wherever the model's shape is the same."""
        self.fleet.on_new_rules()
        moved = self._index.reconfigure(config)
        saved = self._tables.save(moved)
        self._tables.evict(moved)
        return +Counter(model_changed=self._tables.load(saved))

    def keys(self) -> list[bytes]:
        return list(self._index.numbers)

    def has(self, key: bytes) -> bool:
        return key in self._index.numbers

    def key_of(self, series: int) -> bytes:
        return self._index.keys[series]

    def number_of(self, key: str) -> int | None:
        return self._index.number_of(key)

    def status(self, key: str) -> SeriesStatus | None:
        series = self.number_of(key)
        return None if series is None else self.statuses(np.array([series]))[0]

    def statuses(self, series: Integers) -> list[SeriesStatus]:
        return statuses_of(series, self._index, self._tables, self.id)

    def census(self) -> dict[str, int]:
        return census_of(self._index, self._tables)

    def concerns(self) -> Floats:
        """Return `Stage.concern` by series number."""
        return concerns_of(self._index, self._tables)

    def last_alerts(self) -> Iterator[tuple[bytes, str, float]]:
        for series, history in self._index.histories.items():
            for kind, arrival in history.last_alerts.items():
                yield self.key_of(series), kind, arrival

    def close(self) -> None:
        """Give the series back to the quota."""
        self._index.close()

    def _jobs(self, readings: Readings, start: int, stop: int, outcome: Outcome) -> Iterator[Job]:
        if start == stop:
            return
        keys = readings.keys if stop == len(readings) else readings.keys[:stop]
        series = self._index.look_up(keys[start:] if start else keys)
        if start:  # so that positions are those of the whole batch
            series = np.concatenate([np.full(start, REFUSED), series])
        admissions, shifts = np.empty(len(series), np.int64), clock_shifts(readings, self._index.config)
        batch = Arrivals(series, readings.times, readings.arrivals, readings.offsets, admissions, shifts)
        while start < len(series):
            end, some_are_due = admit(self._index.deadlines, batch, start)
            yield from self._run_chains(readings, batch, start, end, outcome)
            self._store.position = int(readings.offsets[end - 1])
            if some_are_due:
                now = float(readings.arrivals[end - 1])
                due = self._silence.due(now)
                outcome.events += self._move_on(due[self._index.ledger["included"][due] < self._store.position], now)
                series[end:] = self._index.look_up(keys[end:])  # some may have expired
            start = end

    def _run_chains(self, readings: Readings, batch: Arrivals, start: int, end: int, outcome: Outcome) -> Iterator[Job]:
        out = Outputs([], outcome.scored, outcome.traces, outcome.skipped)
        bands = self._bands or self._lessons is not None
        origin = Origin(self._named, readings, batch.series, self._index.timing["born"], bands, traces=self._bands)
        admissions = batch.admissions[start:end]
        admitted = start + np.flatnonzero(admissions >= Admission.ADMITTED)
        for admission, reason in _SKIPPED.items() if len(admitted) < len(admissions) else ():
            out.skip(reason, np.count_nonzero(admissions == admission))
        out.raised += self._silence.recoveries(batch, start + np.flatnonzero(admissions == Admission.RECOVERED))
        parts = self._lessons.in_parts(batch.series, admitted, out, outcome) if self._lessons else [admitted]
        for fitting in (each for part in parts for each in self._tables.in_rounds(readings, batch.series, part)):
            meeting = []
            for table, positions, rows in self._tables.split(batch.series[fitting]):
                frame = table.frame(origin, fitting[positions], rows, out)
                yield from _through(table.before_meeting, frame, out)
                if table.peers:
                    meeting.append((table.peers, frame, table.after_meeting))
            if meeting:
                yield Job(partial(self.fleet.compare, [each[:2] for each in meeting]), len(fitting))
            for _, frame, stages in meeting:
                yield from _through(stages, frame, out)
        for reading, event, _ in sorted(out.raised, key=attrgetter("reading")):
            self._index.remember(int(batch.series[reading]), event, float(readings.arrivals[reading]))
            outcome.events.append(event)

    def _move_on(self, due: Integers, now: float) -> list[Event]:
        events, expired = self._silence.advance(due, now, self._store.position)
        if expired:
            self._delete(expired)
        return events

    def _delete(self, series: list[int]) -> None:
        self.fleet.remove((number, self.key_of(number)) for number in series)
        self._store.delete(series)


def _through(stages: list[Stage], frame: Frame, out: Outputs) -> Iterator[Job]:
    for stage in stages:
        if stage.is_heavy:
            yield Job(partial(stage.process, frame, out), len(frame.rows))
        else:
            stage.process(frame, out)
