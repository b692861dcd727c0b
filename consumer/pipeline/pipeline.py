"""The pipeline of one partition or file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np

from consumer.config.settings import Config
from consumer.model.events import Event, EventKind
from consumer.model.readings import Readings
from consumer.pipeline.admission import Arrivals, Verdict, admit
from consumer.pipeline.archive import Archive
from consumer.pipeline.cohort import RunStep
from consumer.pipeline.cohorts import Cohorts
from consumer.pipeline.explain import Origin, Raised, explain
from consumer.pipeline.outcome import Outcome, SeriesStatus, Snapshot
from consumer.pipeline.quota import Quota
from consumer.pipeline.register import Register
from consumer.pipeline.silence import Silence
from consumer.pipeline.status import census_of, status_of
from detectors.core.compiled import Integers
from detectors.core.scores import Batch

_SKIPPED = {Verdict.NO_ROOM: "series_limit", Verdict.LATE: "late"}


class Pipeline:
    """Turns readings into events. The same readings give the same events, however they are batched.

    It is not thread-safe.
    """

    def __init__(
        self,
        config: Config,
        topic: str,
        partition: int,
        quota: Quota,
        bands: bool = False,
        run: RunStep = lambda step, _readings: step(),
    ) -> None:
        self.topic, self.partition = self._origin = Origin(topic, partition)
        self._bands = bands
        self._run = run
        self._register = Register(config, quota)
        self._cohorts = Cohorts(self._register)
        self._silence = Silence(self._register, self._origin)
        self.archive = Archive(self._register, self._cohorts)

    @property
    def series_count(self) -> int:
        return len(self._register.numbers)

    def process(self, readings: Readings) -> Outcome:
        """Score the readings, but for those that a restored series already includes."""
        outcome, start = Outcome(), 0
        series = self._register.look_up(readings.keys)
        batch = Arrivals(series, readings.times, readings.arrivals, readings.offsets, np.empty(len(series), np.int64))
        while start < len(series):
            end, patience_ran_out = admit(self._register.roster, batch, start)
            self._score(readings, batch, start, end, outcome)
            self.archive.position = int(readings.offsets[end - 1])
            if patience_ran_out:
                now = float(readings.arrivals[end - 1])
                due = self._silence.due(now)
                outcome.events += self._move_on(
                    due[self._register.ledger["included"][due] < self.archive.position], now
                )
                series[end:] = self._register.look_up(readings.keys[end:])  # some may have expired
            start = end
        return outcome

    def catch_up(self, readings: Readings) -> None:
        """Learn from readings whose events were published before."""
        self.process(readings)

    def tick(self, now: float) -> list[Event]:
        """Judge silence by the clock. Call it only while the partition has nothing left to read."""
        return self._move_on(self.archive.schedule.reserve(self._silence.due(now)), now)

    def snapshots(self, turn: float) -> list[Snapshot]:
        """Return the changed series among the next `turn` of them all, and those that cannot wait.

        They must be committed together with the events returned so far.
        """
        return self.archive.snapshots(turn)

    def oldest_unsaved(self) -> int | None:
        """Return the oldest input offset that some snapshot still lacks."""
        return self.archive.oldest_unsaved()

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        """Load each key's latest snapshot, before any reading. Return the series that restart, by reason.

        Raises `NewerStateError`.
        """
        return self.archive.restore(snapshots)

    def rewind(self, offset: int) -> None:
        """Accept input from this offset on again. Readings older than their series' latest are still skipped."""
        self.archive.rewind(offset)

    def reconfigure(self, config: Config) -> Counter[str]:
        """Apply new rules, keeping what was learned wherever the model's shape is the same."""
        moved = self._register.reconfigure(config)
        learned = self._cohorts.save(moved)
        self._cohorts.evict(moved)
        return +Counter(model_changed=self._cohorts.load(learned))

    def key_of(self, series: int) -> bytes:
        return self._register.keys[series]

    def number_of(self, key: str) -> int | None:
        return self._register.number_of(key)

    def status(self, key: str) -> SeriesStatus | None:
        return status_of(key, self._register, self._cohorts, self._origin)

    def census(self) -> dict[str, int]:
        return census_of(self._register, self._cohorts)

    def last_alerts(self) -> Iterator[tuple[bytes, EventKind, float]]:
        for series, history in self._register.histories.items():
            for kind, arrival in history.last_alerts.items():
                yield self.key_of(series), kind, arrival

    def close(self) -> None:
        """Give the series back to the quota."""
        self._register.close()

    def _score(self, readings: Readings, batch: Arrivals, start: int, end: int, outcome: Outcome) -> None:
        verdicts = batch.verdicts[start:end]
        admitted = start + np.flatnonzero(verdicts >= Verdict.ADMITTED)
        if len(admitted) < len(verdicts):
            outcome.skipped += Counter({why: int(np.sum(verdicts == verdict)) for verdict, why in _SKIPPED.items()})
        raised = list(self._silence.recoveries(batch, start + np.flatnonzero(verdicts == Verdict.RECOVERED)))
        for fitting in self._cohorts.in_rounds(readings, batch.series, admitted):
            raised += self._step_models(readings, batch.series, fitting, outcome)
        for reading, series, event in sorted(raised, key=attrgetter("reading")):
            self._register.remember(series, event, float(readings.arrivals[reading]))
            outcome.events.append(event)

    def _step_models(self, readings: Readings, series: Integers, indices: Integers, outcome: Outcome) -> list[Raised]:
        raised: list[Raised] = []
        for cohort, positions, rows in self._cohorts.split(series[indices]):
            members = indices[positions]
            values = cohort.line_up(readings, members, rows, outcome.skipped)
            for step in cohort.score(members, Batch(rows, readings.times[members], values, self._bands), self._run):
                outcome.scored.append(step.scored(series))
                if len(step.scores.findings):
                    raised += explain(step, cohort.rule, readings, series, self._register, self._origin)
        return raised

    def _move_on(self, due: Integers, now: float) -> list[Event]:
        events, expired = self._silence.advance(due, now, self.archive.position)
        if expired:
            self.archive.delete(expired)
        return events
