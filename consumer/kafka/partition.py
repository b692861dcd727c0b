"""One input partition that this worker owns: it feeds its pipeline, and hands over what there is to commit."""

import logging
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence

from confluent_kafka import Message
from msgspec.structs import replace

from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.kafka import fault_points
from consumer.kafka.attendant import Attendant
from consumer.kafka.fetcher import as_columns, offset_of
from consumer.kafka.layout import CommitMetadata
from consumer.kafka.partition_state import Barrier, Lifecycle, State
from consumer.kafka.policy import WorkPolicy
from consumer.kafka.restore import Restored
from consumer.kafka.resume_offset import choose_resume_offset
from consumer.kafka.snapshot_pace import Moment, SnapshotPace
from consumer.kafka.work import PendingOutput, Work
from consumer.memory import return_freed_memory
from consumer.metrics.telemetry import Telemetry
from consumer.model.outcome import Outcome
from consumer.model.readings import Decoded, Messages, Readings
from consumer.pipeline.pipeline import Job, Pipeline
from consumer.pipeline.store import Store
from consumer.state.births import Births

log = logging.getLogger(__name__)

_CHUNKS_PER_TRIM = 16


class Partition:
    def __init__(
        self, config: Config, restored: Restored, pipeline: Pipeline, source: Input, telemetry: Telemetry
    ) -> None:
        self.id, offsets, self._unloaded = restored
        self._config = self._next_config = config
        self._pipeline = pipeline
        self._store: Store = pipeline
        self._source = source
        self._births = Births()
        # It is idle without incidents, but keeps their records.
        self.attendant = Attendant(config.group, pipeline, lambda key, lesson: self._store.teach(key, lesson))
        self._decoder = self._new_decoder()
        self._telemetry = telemetry
        some_snapshots = self._unloaded[0] if self._unloaded else []
        self._resume = resume = choose_resume_offset(config, self.id, offsets, some_snapshots)
        barriers = Barrier.END_OF_HISTORY if resume.learning else Barrier.NONE
        if self._unloaded and not resume.continues:
            barriers |= Barrier.REWIND
        self.lifecycle = Lifecycle(resume.read_from, resume.alert_from, barriers)
        self._policy = WorkPolicy((offsets.committed, offsets.metadata), resumable=resume.continues)
        self.pace = SnapshotPace(rereads=resume.read_from < resume.alert_from and not resume.learning)
        fixed = CommitMetadata(
            reread_from=0, state_partition=offsets.state_partition, first_partitions=offsets.first_partitions
        )
        self._metadata = self._brought_up_to_date(fixed, resume.read_from)
        self._output = PendingOutput()
        self._restarted: Counter[str] = Counter()
        self._series = sum(map(len, self._unloaded))
        self._position_at_last_end: int | None = None

    @property
    def state(self) -> State:
        return self.lifecycle.state

    @property
    def position(self) -> int:
        return self.lifecycle.position

    @property
    def ready(self) -> bool:
        return self.lifecycle.caught_up and self._policy.resumable

    @property
    def saved(self) -> bool:
        return not self._store.has_snapshots_due and self._store.oldest_unsaved() is None

    @property
    def behind_on_saving(self) -> bool:
        if self.state is State.LOADING:
            return False
        return self.state is State.CHECKPOINTING or self._store.has_snapshots_due

    @property
    def is_ahead(self) -> bool:
        """Whether it should wait for other partitions."""
        return False

    @property
    def _work_done(self) -> int:
        return self.position

    def load_some(self) -> None:
        """Call for as long as it is `LOADING`, and then feed it messages from `position` on."""
        if fault_points.LOAD.skips(self.id):
            return
        if self._unloaded:
            snapshots = fault_points.LOADED_SNAPSHOTS.through(self._unloaded.popleft())
            self._restarted += self._store.restore(self.attendant.desk.restore(self._births.restore(snapshots)))
            if len(self._unloaded) % _CHUNKS_PER_TRIM == 1:
                return_freed_memory()  # or the records and the tables that they fill would add up
            return
        if not self._resume.continues:
            self._store.rewind(self.position)
            self._births.rewind(self.position)
        if self._series:
            log.info("Restored %d series of %s", self._pipeline.series_count, self.id)
        self._report_restarts(self._restarted)
        self._telemetry.input_gap(self.id.topic, self._resume.gap)
        self._telemetry.attach(self._pipeline)
        if self._config.incidents_topic:
            self.attendant.desk.on_loaded()
            self._telemetry.incidents.attach(self.id, self.attendant.desk)
        self.lifecycle.on_loaded()

    def reconfigure(self, config: Config) -> None:
        """New rules take effect after a checkpoint."""
        new_rules = config.rules != self._config.rules
        if not new_rules:
            self._config = config
        self._next_config = config
        self.lifecycle.on_config(new_rules)

    def feed(self, messages: Sequence[Message], run: Callable[[Job], None]) -> None:
        """Call only while it takes input. If it no longer does afterwards, or this raises, read again from `position`.

        Raises `RetryLaterError`.
        """
        alert_from = self.lifecycle.alert_from
        if seen := 0 if self.lifecycle.caught_up else bisect_left(messages, alert_from, key=offset_of):
            self._catch_up(messages[:seen], run)
            self.advance_to(offset_of(messages[seen - 1]) + 1)
        if seen < len(messages):
            self.advance_to(alert_from)
            if self.state is State.LIVE:
                self._process(messages[seen:] if seen else messages, run)
                self.advance_to(offset_of(messages[-1]) + 1)

    def advance_to(self, offset: int) -> None:
        self.lifecycle.on_read(offset)
        self._policy.on_change()

    def observe_end(self, end: int, silent_until: float | None) -> None:
        """Call about once a second with the broker's answer. Without one, an outage would pass for silence."""
        self._telemetry.set_lag(*self.id, max(0, end - self.position))
        self.pace.on_lag(end - self.position, time.time())
        idle = self.state is State.LIVE and self._position_at_last_end == self.position >= end
        if idle and silent_until is not None:
            self._publish(Outcome(self._pipeline.tick(silent_until)))
        if self.state is State.LIVE:
            self.attendant.desk.on_time(time.time())
        self._position_at_last_end = self.position
        self._series = self._pipeline.series_count
        self._policy.on_change()

    def take_work(self, moment: Moment, save_all: bool = False) -> Work | None:
        """Hand over what there is to commit, with the snapshots that are due, as far as they fit."""
        must_save = save_all or self.behind_on_saving or self.attendant.has_output
        if not self._policy.wants_turn(self.state, must_save=must_save):
            return None
        checkpointing = self.state is State.CHECKPOINTING
        self._policy.on_turn()
        interval, live = self._config.snapshot_interval, self.state is State.LIVE
        share = self.pace.take_turn(moment, self._work_done, self._series, interval, live=live)
        snapshots = self._store.snapshots(1.0 if save_all or checkpointing else share)
        self.pace.on_saved(snapshots)
        if checkpointing and self.saved:
            self._finish_checkpoint()
        previous, unsaved = self._metadata, self._store.oldest_unsaved()
        snapshots += self._births.snapshots(previous.reread_from)
        self._metadata = self._brought_up_to_date(previous, self.position if unsaved is None else unsaved)
        commit = (max(self.position, self.lifecycle.alert_from), self._metadata)
        output = self._output
        output.for_operators = self.attendant.take_output()
        has_records = bool(snapshots or output.events or output.forwarded or output.for_operators)
        if not self._policy.worth_sending(commit, has_records=has_records):
            return None
        self._policy.on_sent(commit)
        self._output = PendingOutput()
        return Work(self.id, *commit, previous, output, snapshots)

    def on_committed(self) -> None:
        self._policy.on_committed()

    def close(self) -> None:
        if self.state is not State.LOADING:
            self._telemetry.detach(self._pipeline)
            self._telemetry.incidents.detach(self.id)
        self._pipeline.close()

    def _catch_up(self, messages: Sequence[Message], run: Callable[[Job], None]) -> None:
        with self._telemetry.stage("restore"):
            columns = as_columns(messages)
            self._judge(self._decode(columns).readings, run)
        fault_points.AFTER_CATCH_UP.reach()
        if self.state is State.LEARNING:
            self._pipeline.forget_alerts()
            self.pace.on_input(columns)

    def _process(self, messages: Sequence[Message], run: Callable[[Job], None]) -> None:
        with self._telemetry.stage("decode"):
            columns = as_columns(messages)
            readings, rejections = self._decode(columns)
        with self._telemetry.stage("detect"):
            outcome = self._judge(readings, run)
        self.pace.on_input(columns)
        self._telemetry.decoded(self.id.topic, readings)
        self._telemetry.scored(self._pipeline, outcome)
        self._publish(outcome)
        self._output.dead_letters += [(messages[rejection.message], rejection) for rejection in rejections]
        self._output.timestamps.append(columns.timestamps)

    def _publish(self, outcome: Outcome) -> None:
        self._output.events += outcome.events
        if self._config.incidents_topic:
            self.attendant.desk.on_events(outcome, time.time())

    def _judge(self, readings: Readings, run: Callable[[Job], None]) -> Outcome:
        outcome = Outcome()
        for job in self._pipeline.jobs(readings, outcome):
            run(job)
        return outcome

    def _new_decoder(self) -> Decoder:
        return Decoder(self._source, self.id.topic, labels=self._config.operating_fields, births=self._births)

    def _decode(self, columns: Messages) -> Decoded:
        fault_points.BEFORE_DECODE.reach(columns)
        return self._decoder.decode(columns)

    def _brought_up_to_date(self, metadata: CommitMetadata, reread_from: int) -> CommitMetadata:
        """The next owner takes on the barriers that are not passed yet, but reads its own rules."""
        barriers = self.lifecycle.barriers
        learning, rewound = Barrier.END_OF_HISTORY in barriers, Barrier.REWIND in barriers
        return replace(metadata, reread_from=reread_from, learning=learning, rewound=rewound)

    def _finish_checkpoint(self) -> None:
        passed = self.lifecycle.on_checkpoint()
        if Barrier.END_OF_HISTORY in passed:
            log.info("Learned the history of %s: alerts begin at offset %d", self.id, self.lifecycle.alert_from)
        if Barrier.NEW_RULES in passed:
            self._config = self._next_config
            self._decoder = self._new_decoder()
            self._report_restarts(self._store.reconfigure(self._config))
            log.info("The new rules apply to %s from offset %d", self.id, self.position)

    def _report_restarts(self, reasons: Counter[str]) -> None:
        for reason, count in reasons.items():
            log.warning("%d series of %s start again (%s)", count, self.id, reason)
        self._telemetry.series_restarted(self.id.topic, reasons)
