"""An input partition some of whose readings are judged elsewhere: it forwards them as it commits them."""

import logging
import time
from collections import deque
from collections.abc import Callable, Mapping

from msgspec.structs import replace

from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.kafka.partition import Partition
from consumer.kafka.partition_state import Barrier, State
from consumer.kafka.restore import Restored
from consumer.kafka.snapshot_pace import Moment
from consumer.kafka.work import Forwarded, Work
from consumer.metrics.telemetry import Telemetry
from consumer.model.outcome import Outcome
from consumer.model.readings import Decoded, Messages, Readings
from consumer.pipeline.join.outbox import Outbox
from consumer.pipeline.join.parcel import Progress
from consumer.pipeline.join.router import Router
from consumer.pipeline.pipeline import Job, Pipeline
from consumer.state.scheduler import ROOM

log = logging.getLogger(__name__)

IN_FLIGHT = 5.0  # seconds for which a record may be on its way from its producer
_ENDS_KEPT = 60


class ForwardingPartition(Partition):
    def __init__(
        self,
        config: Config,
        restored: Restored,
        pipeline: Pipeline,
        source: Input,
        telemetry: Telemetry,
        inputs: Mapping[str, int],
        destinations: int,
    ) -> None:
        """`inputs` counts the partitions of each input topic, and is kept up to date by the caller."""
        super().__init__(config, restored, pipeline, source, telemetry)
        metadata = restored.offsets.metadata
        progress = metadata.progress if metadata and self._resume.continues else None
        self.outbox = Outbox(self.id, Router(config, destinations, progress or Progress(epoch=time.time())))
        self._inputs = inputs
        self._ends: deque[tuple[int, float]] = deque(maxlen=_ENDS_KEPT)  # not yet reached, and when each was the end
        self._leaving: set[bytes] = set()  # series that were judged here before the config had them joined

    @property
    def is_ahead(self) -> bool:
        return self.outbox.is_ahead

    @property
    def saved(self) -> bool:
        return super().saved and not (self._leaving and self.state is State.CHECKPOINTING)

    def load_some(self) -> None:
        super().load_some()
        if self.state is not State.LOADING:
            self._leaving = set(filter(self.outbox.router.takes, self._pipeline.keys()))
            if self._leaving:
                log.info("%d series of %s are joined from now on", len(self._leaving), self.id)
                self.lifecycle.on_config(new_rules=True)

    def reconfigure(self, config: Config) -> None:
        super().reconfigure(config)
        if self._leaving:
            self.lifecycle.on_config(new_rules=True)

    def observe_end(self, end: int, silent_until: float | None) -> None:
        super().observe_end(end, silent_until)
        if silent_until is not None:
            self._ends.append((end, silent_until))
        while self._ends and self.state is State.LIVE and self._ends[0][0] <= self.position:
            self.outbox.idle_until(self._ends.popleft()[1] - IN_FLIGHT)

    def take_work(self, moment: Moment, save_all: bool = False) -> Work | None:
        if self.state is State.LOADING:
            return None
        room = ROOM
        while self._leaving and room > 0 and self.state is State.CHECKPOINTING:
            if self._pipeline.has(key := self._leaving.pop()):
                self.outbox.hand_over(snapshot := self._pipeline.give_up(key))
                room -= len(snapshot.record or b"")
        is_history = Barrier.END_OF_HISTORY in self.lifecycle.barriers
        for partition, record in self.outbox.take(dict(self._inputs), is_history):
            self._output.forwarded.append(Forwarded(self._config.forward_topic, None, record, partition))
            self._policy.on_change()
        self._metadata = replace(self._metadata, progress=self.outbox.router.progress)
        return super().take_work(moment, save_all)

    def _decode(self, columns: Messages) -> Decoded:
        decoded = super()._decode(columns)
        if not len(decoded.readings) and self.state is not State.CATCHING_UP:  # dead letters must hold up no join
            self.outbox.idle_until(min(float(columns.timestamps[-1]), time.time()))
        return decoded

    def _judge(self, readings: Readings, run: Callable[[Job], None]) -> Outcome:
        if self.state is State.CATCHING_UP:  # these were forwarded when they were first read
            return super()._judge(self.outbox.router.kept(readings, self._leaving), run)
        return super()._judge(self.outbox.divert(readings, time.time()), run)
