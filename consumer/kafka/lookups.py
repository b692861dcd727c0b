"""Questions for the brokers. They are asked on another thread, since an answer can take seconds."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.config.settings import Config
from consumer.kafka.clients import Clients
from consumer.kafka.layout import Bookmark, state_partition_for
from consumer.kafka.properties import reader_properties
from consumer.kafka.startup import Cluster
from consumer.model.partition_id import PartitionId

Answer = TypeVar("Answer")

_TIMEOUT = 3.0


class Standing(NamedTuple):
    """What Kafka knows of an input partition that is about to be restored."""

    committed: int | None
    bookmark: Bookmark | None
    beginning: int
    history: int  # the first offset within `learn_from`, or else the end
    end: int
    first_partitions: int
    state_partition: int
    state_end: int  # past every record written so far, those of open transactions included


class Survey(NamedTuple):
    asked_at: float  # Unix seconds
    ends: dict[PartitionId, int]  # as far as a reader of committed records can go
    topics: list[str] | None


class Lookups:
    """Each future may raise KafkaException, and the question can then be asked again."""

    def __init__(self, config: Config, clients: Clients, cluster: Cluster) -> None:
        self._config = config
        self._cluster = cluster
        properties = reader_properties(config)
        self._committed_view = clients.create(Consumer, properties)
        self._whole_view = clients.create(Consumer, properties | {"isolation.level": "read_uncommitted"})
        self._thread = ThreadPoolExecutor(1, "lookups")

    def standings(self, places: Sequence[PartitionId]) -> Future[dict[PartitionId, Standing]]:
        return self._ask(lambda: self._standings(places))

    def survey(self, places: Sequence[PartitionId], with_topics: bool) -> Future[Survey]:
        return self._ask(lambda: self._survey(places, with_topics))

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

    def _survey(self, places: Sequence[PartitionId], with_topics: bool) -> Survey:
        asked_at = time.time()
        if with_topics or not places:
            topics = list(self._committed_view.list_topics(timeout=_TIMEOUT).topics)
            places = [place for place in places if place.topic in topics]
            return Survey(asked_at, _offsets(self._committed_view, places, OFFSET_END), topics)
        return Survey(asked_at, _offsets(self._committed_view, places, OFFSET_END), None)

    def _standings(self, places: Sequence[PartitionId]) -> dict[PartitionId, Standing]:
        # This waits for any transaction that holds these offsets. Only then is the end of the state final.
        asked = [TopicPartition(*place) for place in {*places, *(PartitionId(place.topic, 0) for place in places)}]
        commits = _by_place(self._committed_view.committed(asked, timeout=_TIMEOUT))
        bookmarks = {place: Bookmark.decode(commit.metadata) for place, commit in commits.items()}
        homes = {place: self._state_place(place, bookmarks[place]) for place in places}
        beginnings = _offsets(self._whole_view, places, OFFSET_BEGINNING)
        ends = _offsets(self._whole_view, list({*places, *homes.values()}), OFFSET_END)
        histories = self._histories([place for place in places if commits[place].offset < 0])
        return {
            place: Standing(
                committed=commits[place].offset if commits[place].offset >= 0 else None,
                bookmark=bookmarks[place],
                beginning=beginnings[place],
                history=histories.get(place, ends[place]),
                end=ends[place],
                first_partitions=self._first_partitions(place.topic, bookmarks),
                state_partition=homes[place].partition,
                state_end=ends[homes[place]],
            )
            for place in places
        }

    def _histories(self, places: Sequence[PartitionId]) -> dict[PartitionId, int]:
        if self._config.learn_from is None:
            return {}
        milliseconds = max(int(1000 * (time.time() - self._config.learn_from)), 0)
        return {place: at for place, at in _offsets(self._whole_view, places, milliseconds).items() if at >= 0}

    def _state_place(self, place: PartitionId, bookmark: Bookmark | None) -> PartitionId:
        count = self._cluster.own_topics.state_partitions
        if bookmark is not None and bookmark.state_partition >= count:  # the topic has grown, or was made anew
            topic = self._config.state_topic
            count = len(self._whole_view.list_topics(topic, timeout=_TIMEOUT).topics[topic].partitions) or count
        if bookmark is not None and bookmark.state_partition < count:
            return PartitionId(self._config.state_topic, bookmark.state_partition)
        return PartitionId(self._config.state_topic, state_partition_for(self._config.group, place, count))

    def _first_partitions(self, topic: str, bookmarks: Mapping[PartitionId, Bookmark | None]) -> int:
        if first := bookmarks[PartitionId(topic, 0)]:
            return first.first_partitions
        return self._cluster.partition_counts.get(topic, 0)


def _offsets(consumer: Consumer, places: Sequence[PartitionId], which: int) -> dict[PartitionId, int]:
    """Kafka takes the two logical offsets in place of a time, and answers for many partitions at once."""
    if not places:
        return {}
    found = consumer.offsets_for_times([TopicPartition(*place, which) for place in places], timeout=_TIMEOUT)
    return {place: each.offset for place, each in _by_place(found).items()}


def _by_place(answers: list[TopicPartition]) -> dict[PartitionId, TopicPartition]:
    for answer in answers:
        if answer.error is not None:
            raise KafkaException(answer.error)
    return {PartitionId(answer.topic, answer.partition): answer for answer in answers}
