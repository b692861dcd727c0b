"""Questions for the brokers. They are asked on another thread, since an answer can take seconds."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.config.settings import Config
from consumer.kafka.bootstrap import Cluster
from consumer.kafka.clients import Clients
from consumer.kafka.layout import CommitMetadata, state_partition_for
from consumer.kafka.properties import fetcher_properties
from consumer.model.partition_id import PartitionId

Answer = TypeVar("Answer")

_TIMEOUT = 3.0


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


class ClusterMetadata(NamedTuple):
    asked_at: float  # Unix seconds
    ends: dict[PartitionId, int]  # as far as a reader of committed records can go
    topics: list[str] | None


class Lookups:
    """Each future may raise KafkaException, and the question can then be asked again."""

    def __init__(self, config: Config, clients: Clients, cluster: Cluster) -> None:
        self._config = config
        self._cluster = cluster
        properties = fetcher_properties(config)
        self._committed_view = clients.create(Consumer, properties)
        self._whole_view = clients.create(Consumer, properties | {"isolation.level": "read_uncommitted"})
        self._thread = ThreadPoolExecutor(1, "lookups")

    def partition_offsets(self, partition_ids: Sequence[PartitionId]) -> Future[dict[PartitionId, PartitionOffsets]]:
        return self._ask(lambda: self._partition_offsets(partition_ids))

    def cluster_metadata(self, partition_ids: Sequence[PartitionId], with_topics: bool) -> Future[ClusterMetadata]:
        return self._ask(lambda: self._cluster_metadata(partition_ids, with_topics))

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._committed_view.close()
        self._whole_view.close()

    def _ask(self, question: Callable[[], Answer]) -> Future[Answer]:
        def answer() -> Answer:
            try:
                return question()
            finally:
                self._committed_view.poll(0)
                self._whole_view.poll(0)

        return self._thread.submit(answer)

    def _cluster_metadata(self, partition_ids: Sequence[PartitionId], with_topics: bool) -> ClusterMetadata:
        asked_at = time.time()
        if with_topics or not partition_ids:
            topics = list(self._committed_view.list_topics(timeout=_TIMEOUT).topics)
            partition_ids = [partition_id for partition_id in partition_ids if partition_id.topic in topics]
            return ClusterMetadata(asked_at, _offsets(self._committed_view, partition_ids, OFFSET_END), topics)
        return ClusterMetadata(asked_at, _offsets(self._committed_view, partition_ids, OFFSET_END), None)

    def _partition_offsets(self, partition_ids: Sequence[PartitionId]) -> dict[PartitionId, PartitionOffsets]:
        # This waits for any transaction that holds these offsets. Only then is the end of the state final.
        firsts = {PartitionId(each.topic, 0) for each in partition_ids}
        asked = [TopicPartition(*each) for each in {*partition_ids, *firsts}]
        commits = _by_partition(self._committed_view.committed(asked, timeout=_TIMEOUT))
        metadata_of = {partition_id: CommitMetadata.decode(commit.metadata) for partition_id, commit in commits.items()}
        state_ids = {each: self._state_partition(each, metadata_of[each]) for each in partition_ids}
        beginnings = _offsets(self._whole_view, partition_ids, OFFSET_BEGINNING)
        ends = _offsets(self._whole_view, list({*partition_ids, *state_ids.values()}), OFFSET_END)
        histories = self._histories([each for each in partition_ids if commits[each].offset < 0])
        return {
            partition_id: PartitionOffsets(
                committed=commits[partition_id].offset if commits[partition_id].offset >= 0 else None,
                metadata=metadata_of[partition_id],
                beginning=beginnings[partition_id],
                history=histories.get(partition_id, ends[partition_id]),
                end=ends[partition_id],
                first_partitions=self._first_partitions(partition_id.topic, metadata_of),
                state_partition=state_ids[partition_id].partition,
                state_end=ends[state_ids[partition_id]],
            )
            for partition_id in partition_ids
        }

    def _histories(self, partition_ids: Sequence[PartitionId]) -> dict[PartitionId, int]:
        if self._config.learn_from is None:
            return {}
        milliseconds = max(int(1000 * (time.time() - self._config.learn_from)), 0)
        return {each: at for each, at in _offsets(self._whole_view, partition_ids, milliseconds).items() if at >= 0}

    def _state_partition(self, partition_id: PartitionId, metadata: CommitMetadata | None) -> PartitionId:
        count = self._cluster.own_topics.state_partitions
        if metadata is not None and metadata.state_partition >= count:  # the topic has grown, or was made anew
            topic = self._config.state_topic
            count = len(self._whole_view.list_topics(topic, timeout=_TIMEOUT).topics[topic].partitions) or count
        if metadata is not None and metadata.state_partition < count:
            return PartitionId(self._config.state_topic, metadata.state_partition)
        return PartitionId(self._config.state_topic, state_partition_for(self._config.group, partition_id, count))

    def _first_partitions(self, topic: str, metadata_of: Mapping[PartitionId, CommitMetadata | None]) -> int:
        if first := metadata_of[PartitionId(topic, 0)]:
            return first.first_partitions
        return self._cluster.partition_counts.get(topic, 0)


def _offsets(consumer: Consumer, partition_ids: Sequence[PartitionId], which: int) -> dict[PartitionId, int]:
    """Kafka takes the two logical offsets in place of a time, and answers for many partitions at once."""
    if not partition_ids:
        return {}
    found = consumer.offsets_for_times([TopicPartition(*each, which) for each in partition_ids], timeout=_TIMEOUT)
    return {partition_id: each.offset for partition_id, each in _by_partition(found).items()}


def _by_partition(answers: list[TopicPartition]) -> dict[PartitionId, TopicPartition]:
    for answer in answers:
        if answer.error is not None:
            raise KafkaException(answer.error)
    return {PartitionId(answer.topic, answer.partition): answer for answer in answers}
