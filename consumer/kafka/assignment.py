"""The partitions that the group gave this worker, from the start of their restore until they are dropped."""

import logging
from collections import deque
from collections.abc import Callable, Collection

from consumer.config.settings import Config
from consumer.kafka.dispatcher import TURN, Dispatcher
from consumer.kafka.forwarding_partition import ForwardingPartition
from consumer.kafka.join_partition import JoinPartition
from consumer.kafka.membership import input_for
from consumer.kafka.partition import Partition
from consumer.kafka.partition_state import State
from consumer.kafka.restore import Restored, Restorer
from consumer.kafka.snapshot_pace import Moment
from consumer.kafka.sources import Sources
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota

log = logging.getLogger(__name__)


class Assignment:
    def __init__(
        self,
        config: Config,
        sources: Sources,
        restorer: Restorer,
        dispatcher: Dispatcher,
        telemetry: Telemetry,
        clock: Callable[[], float],
    ) -> None:
        self.config = config
        self.sources = sources
        self.partitions: dict[PartitionId, Partition] = {}  # those whose snapshots have been fetched
        self._restorer = restorer
        self._dispatcher = dispatcher
        self._telemetry = telemetry
        self._clock = clock
        self._quota = Quota(config.max_series)
        self._loading: deque[PartitionId] = deque()  # they take turns, so that a large one holds up no other

    @property
    def awaits_snapshots(self) -> bool:
        """Tell whether a restore has work to do, rather than a leader to wait for."""
        looking_up = len(self._restorer) > 0 and not self._restorer.obstacle.reason
        return looking_up or self._restorer.scanning or bool(self._loading)

    def moment(self) -> Moment:
        return Moment(self._clock(), self._dispatcher.worked)

    def count_unready(self) -> int:
        return len(self._restorer) + sum(not partition.ready for partition in self.partitions.values())

    def history_left(self) -> int:
        return sum(partition.lifecycle.history_left for partition in self.partitions.values())

    def loaded(self) -> dict[PartitionId, Partition]:
        return {each.id: each for each in self.partitions.values() if each.state is not State.LOADING}

    def add(self, partition_ids: Collection[PartitionId]) -> None:
        if partition_ids:
            log.info("Assigned %s", ", ".join(map(str, partition_ids)))
        for partition_id in partition_ids:
            self._restorer.add(partition_id)

    def drop(self, partition_ids: Collection[PartitionId]) -> None:
        """Call only when none of their work is left to commit."""
        self._loading = deque(each for each in self._loading if each not in partition_ids)
        for partition_id in partition_ids:
            self._restorer.discard(partition_id)
            if partition := self.partitions.pop(partition_id, None):
                self._dispatcher.forget(partition_id)
                partition.close()

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self._quota.limit = config.max_series
        for partition in self.partitions.values():
            partition.reconfigure(config)

    def restore_some(self) -> None:
        """Fetch and load snapshots for about a turn."""
        for restored in self._restorer.step(self._clock()):
            self.partitions[restored.partition_id] = self._open(restored)
            self._loading.append(restored.partition_id)
        deadline = self._clock() + TURN
        while self._loading and self._clock() <= deadline:
            partition = self.partitions[self._loading.popleft()]
            with self._telemetry.stage("restore"):
                partition.load_some()
            if partition.state is State.LOADING:
                self._loading.append(partition.id)

    def _open(self, restored: Restored) -> Partition:
        topic, number = restored.partition_id
        config, source = self.config, input_for(self.config, topic)
        pipeline = Pipeline(config, topic, number, self._quota)
        if source is None:
            assert topic == config.forward_topic, "nothing else is subscribed to"
            return JoinPartition(config, restored, pipeline, self._telemetry)
        if config.joins:
            inputs, destinations = self.sources.inputs, self.sources.destinations
            return ForwardingPartition(config, restored, pipeline, source, self._telemetry, inputs, destinations)
        return Partition(config, restored, pipeline, source, self._telemetry)
