"""A partition of the repartition topic: it joins what the input partitions forward, and judges that."""

import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence

from confluent_kafka import Message

from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.kafka import fault_points
from consumer.kafka.fetcher import as_columns, offset_of
from consumer.kafka.partition import Partition
from consumer.kafka.partition_state import State
from consumer.kafka.restore import Restored
from consumer.metrics.telemetry import Telemetry
from consumer.model.readings import Rejection
from consumer.pipeline.join.joined import JoinedPipeline, Judged
from consumer.pipeline.join.parcel import Parcel
from consumer.pipeline.join.store import JoinStore
from consumer.pipeline.pipeline import Job, Pipeline
from consumer.state.record import CorruptRecordError


class JoinPartition(Partition):
    _store: JoinStore

    def __init__(self, config: Config, restored: Restored, pipeline: Pipeline, telemetry: Telemetry) -> None:
        super().__init__(config, restored, pipeline, Input(topic=config.forward_topic), telemetry)
        self._joined = JoinedPipeline(config, pipeline)
        self._store = JoinStore(self._joined)
        self._end = restored.offsets.end
        self._readings = 0

    @property
    def _work_done(self) -> int:
        return self._readings  # one record holds thousands

    def load_some(self) -> None:
        if not self._unloaded and not fault_points.LOAD.skips(self.id):
            self._restarted += self._store.open(self._end)
            self._series = self._pipeline.series_count + self._restarted.total()
        super().load_some()

    def observe_end(self, end: int, silent_until: float | None) -> None:
        super().observe_end(end, None)  # idle sources tell the time, in records that a restore reads again
        self._telemetry.set_join(*self.id, self._joined.waiting, self._joined.behind(time.time()))

    def _catch_up(self, messages: Sequence[Message], run: Callable[[Job], None]) -> None:
        with self._telemetry.stage("restore"):
            for _ in self._join(messages, run):
                self._telemetry.note_alive()
        fault_points.AFTER_CATCH_UP.reach()

    def _process(self, messages: Sequence[Message], run: Callable[[Job], None]) -> None:
        with self._telemetry.stage("join"):
            for readings, outcome in self._join(messages, run):
                self._telemetry.decoded(self.id.topic, readings)
                self._telemetry.scored(self._pipeline, outcome)
                self._publish(outcome)
        columns = as_columns(messages)
        self.pace.on_input(columns)
        self._output.timestamps.append(columns.timestamps)

    def _join(self, messages: Sequence[Message], run: Callable[[Job], None]) -> Iterator[Judged]:
        new = [message for message in messages if offset_of(message) >= self._store.position]
        while new:
            self._store.repeat_lessons(offset_of(new[0]))
            cut = bisect_left(new, self._store.next_lesson, key=offset_of)
            self._store.on_read(offset_of(new[0]), offset_of(new[cut - 1]))
            yield from self._joined.receive(self._parcels(new[:cut]), run)
            new = new[cut:]
        self._store.repeat_lessons(self._store.position)

    def _parcels(self, messages: Sequence[Message]) -> Iterator[Parcel]:
        for index, message in enumerate(messages):
            try:
                parcel = Parcel.decode(message.value())
            except CorruptRecordError as error:
                if self.state is State.LIVE:
                    detail = f"only Tailwatch may write to its repartition topic, and here {error}"
                    self._output.dead_letters.append((message, Rejection(index, "malformed", detail)))
            else:
                self._readings += len(parcel.keys)
                yield parcel
