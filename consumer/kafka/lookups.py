"""Questions for the brokers. They are asked on another thread, since an answer can take seconds."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple, TypeVar

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import ClusterMetadata as Listing  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.kafka.bootstrap import Cluster
from consumer.kafka.clients import Clients
from consumer.kafka.layout import CommitMetadata, state_partition_for
from consumer.kafka.leaders import TIMEOUT, Leaders, Offsets, Unavailable, by_partition
from consumer.kafka.properties import fetcher_properties
from consumer.model.partition_id import PartitionId
from consumer.pipeline.join.parcel import Progress

Answer = TypeVar("Answer")


class PartitionOffsets(NamedTuple):
    """What Kafka knows of an input partition that is about to be restored."""

    committed: int | None
    metadata: CommitMetadata | None
    beginning: int
    history: int  # the first offset within `learn_from`, or else the end
    end: int
    first_partitions: int
    state_partition: int
    state_end: int  # past every record written so far, those of open transactions included


class RestorePlan(NamedTuple):
    offsets: dict[PartitionId, PartitionOffsets]  # of the partitions that can be restored now
    unavailable: Unavailable  # what the others wait for: themselves, or their state partition


class ClusterMetadata(NamedTuple):
    asked_at: float  # Unix seconds
    ends: Offsets  # as far as a reader of committed records can go
    listing: Listing | None
    progress: Mapping[PartitionId, Progress] = {}  # of other workers' partitions, as last committed


class Lookups:
    """Each future may raise KafkaException, and the question can then be asked again."""

    def __init__(self, config: Config, clients: Clients, cluster: Cluster) -> None:
        self._config = config
        self._cluster = cluster
        properties = fetcher_properties(config)
        self._committed_view = Leaders(clients.create(Consumer, properties))
        self._whole_view = Leaders(clients.create(Consumer, properties | {"isolation.level": "read_uncommitted"}))
        self._thread = ThreadPoolExecutor(1, "lookups")

    def restore_plan(self, partition_ids: Sequence[PartitionId]) -> Future[RestorePlan]:
        return self._ask(lambda: self._restore_plan(partition_ids))

    def cluster_metadata(
        self, partition_ids: Sequence[PartitionId], with_listing: bool, others: Sequence[PartitionId] = ()
    ) -> Future[ClusterMetadata]:
        return self._ask(
            lambda: self._cluster_metadata(partition_ids, with_listing)._replace(progress=self._progress(others))
        )

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._committed_view.consumer.close()
        self._whole_view.consumer.close()

    def _ask(self, question: Callable[[], Answer]) -> Future[Answer]:
        def answer() -> Answer:
            try:
                return question()
            finally:
                self._committed_view.consumer.poll(0)
                self._whole_view.consumer.poll(0)

        return self._thread.submit(answer)

    def _cluster_metadata(self, partition_ids: Sequence[PartitionId], with_listing: bool) -> ClusterMetadata:
        asked_at = time.time()
        listing = self._committed_view.listing() if with_listing or not partition_ids else None
        existing = [each for each in partition_ids if listing is None or each.topic in listing.topics]
        return ClusterMetadata(asked_at, self._committed_view.offsets(existing, OFFSET_END), listing)

    def _progress(self, partition_ids: Sequence[PartitionId]) -> dict[PartitionId, Progress]:
        """A coordinator that is away is no outage of the partitions, so that only leaves the answer empty."""
        if partition_ids:
            with suppress(KafkaException):
                asked = [TopicPartition(*each) for each in partition_ids]
                commits = by_partition(self._whole_view.consumer.committed(asked, timeout=TIMEOUT))
                decoded = {each: CommitMetadata.decode(commit.metadata) for each, commit in commits.items()}
                return {each: found.progress for each, found in decoded.items() if found and found.progress}
        return {}

    def _restore_plan(self, partition_ids: Sequence[PartitionId]) -> RestorePlan:
        # This waits for any transaction that holds these offsets. Only then is the end of the state final.
        firsts = {PartitionId(each.topic, 0) for each in partition_ids}
        asked = [TopicPartition(*each) for each in {*partition_ids, *firsts}]
        commits = by_partition(self._committed_view.consumer.committed(asked, timeout=TIMEOUT))
        metadata_of = {partition_id: CommitMetadata.decode(commit.metadata) for partition_id, commit in commits.items()}
        state_ids = {each: self._state_partition(each, metadata_of[each]) for each in partition_ids}
        ends, unavailable = self._whole_view.offsets({*partition_ids, *state_ids.values()}, OFFSET_END)
        available = [each for each in partition_ids if each in ends and state_ids[each] in ends]
        beginnings = self._whole_view.offsets(available, OFFSET_BEGINNING)
        histories = self._histories([each for each in beginnings.found if commits[each].offset < 0])
        unavailable |= beginnings.unavailable | histories.unavailable
        offsets = {
            partition_id: PartitionOffsets(
                committed=commits[partition_id].offset if commits[partition_id].offset >= 0 else None,
                metadata=metadata_of[partition_id],
                beginning=beginnings.found[partition_id],
                history=at if (at := histories.found.get(partition_id, -1)) >= 0 else ends[partition_id],
                end=ends[partition_id],
                first_partitions=self._first_partitions(partition_id.topic, metadata_of),
                state_partition=state_ids[partition_id].partition,
                state_end=ends[state_ids[partition_id]],
            )
            for partition_id in available
            if partition_id not in unavailable
        }
        return RestorePlan(offsets, unavailable)

    def _histories(self, partition_ids: Sequence[PartitionId]) -> Offsets:
        if self._config.learn_from is None:
            return Offsets({}, {})
        return self._whole_view.offsets(partition_ids, max(int(1000 * (time.time() - self._config.learn_from)), 0))

    def _state_partition(self, partition_id: PartitionId, metadata: CommitMetadata | None) -> PartitionId:
        count = self._cluster.own_topics.state_partitions
        if metadata is not None and metadata.state_partition >= count:  # the topic has grown, or was made anew
            topic = self._config.state_topic
            count = len(self._whole_view.consumer.list_topics(topic, timeout=TIMEOUT).topics[topic].partitions) or count
        if metadata is not None and metadata.state_partition < count:
            return PartitionId(self._config.state_topic, metadata.state_partition)
        return PartitionId(self._config.state_topic, state_partition_for(self._config.group, partition_id, count))

    def _first_partitions(self, topic: str, metadata_of: Mapping[PartitionId, CommitMetadata | None]) -> int:
        if first := metadata_of[PartitionId(topic, 0)]:
            return first.first_partitions
        return self._cluster.partition_counts.get(topic, 0)
