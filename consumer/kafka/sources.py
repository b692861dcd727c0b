"""Every input partition of the group, on whichever worker, as far as a join must know them."""

from collections.abc import Collection, Mapping

from consumer.config.settings import Config
from consumer.kafka.bootstrap import Cluster
from consumer.kafka.forwarding_partition import ForwardingPartition
from consumer.kafka.membership import input_for
from consumer.kafka.partition import Partition
from consumer.model.partition_id import PartitionId
from consumer.pipeline.join.outbox import awaited
from consumer.pipeline.join.parcel import Progress


class Sources:
    def __init__(self, config: Config, cluster: Cluster) -> None:
        self.inputs: dict[str, int] = {}  # each topic's partitions. Without a join, none
        self.destinations = cluster.own_topics.forward_partitions
        self._config = config
        self._progress: dict[PartitionId, Progress] = {}
        self.follow(cluster.partition_counts)

    def follow(self, partition_counts: Mapping[str, int]) -> None:
        """Take a listing of the cluster's topics."""
        if self._config.joins:
            self.inputs.clear()
            self.inputs.update(each for each in sorted(partition_counts.items()) if input_for(self._config, each[0]))
            every = (PartitionId(topic, number) for topic, count in self.inputs.items() for number in range(count))
            self._progress = {source: self._progress.get(source, Progress()) for source in every}

    def others(self, own: Collection[PartitionId]) -> list[PartitionId]:
        return [source for source in self._progress if source not in own]

    def observe(self, committed: Mapping[PartitionId, Progress]) -> None:
        self._progress.update({source: committed[source] for source in committed.keys() & self._progress.keys()})

    def pace(self, partitions: Mapping[PartitionId, Partition]) -> None:
        """Pause this worker's partitions that are far ahead of another, and let the others go on."""
        if self._progress:
            own = {each.id: each.outbox for each in partitions.values() if isinstance(each, ForwardingPartition)}
            self.observe({source: outbox.router.progress for source, outbox in own.items()})
            first = awaited(self._progress)
            for source, outbox in own.items():
                outbox.compare(self._progress.values(), is_awaited=source == first)
