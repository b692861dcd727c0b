"""A worker's membership of its consumer group.

The member reads nothing: its partitions stay paused, and another consumer fetches them from exact offsets once
their state is back. So a rebalance can only happen between two batches, and nothing ever has to seek.
"""

import logging
import re
from collections.abc import Collection
from typing import Protocol

from confluent_kafka import OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.kafka import fault_points
from consumer.kafka.clients import Clients
from consumer.kafka.properties import member_properties
from consumer.kafka.topics import own_topic_names
from consumer.model.partition_id import PartitionId

log = logging.getLogger(__name__)


def input_for(config: Config, topic: str) -> Input | None:
    """Return the input that names this topic, or else the first whose pattern matches it."""
    for source in config.inputs:
        if source.topic == topic:
            return source
    if topic in own_topic_names(config) or topic.startswith("__"):
        return None
    return next((each for each in config.inputs if each.topic.startswith("^") and re.match(each.topic, topic)), None)


class RebalanceListener(Protocol):
    """Called from within `Membership.poll`, which raises whatever these raise."""

    def on_assign(self, partition_ids: list[PartitionId]) -> None: ...

    def on_revoke(self, partition_ids: list[PartitionId]) -> None:
        """The partitions are still ours until this returns."""

    def on_lost(self, partition_ids: list[PartitionId]) -> None:
        """The partitions may already be someone else's."""


class Membership:
    def __init__(self, config: Config, clients: Clients, listener: RebalanceListener) -> None:
        properties = member_properties(config)
        self._config = config
        self._clients = clients
        self._listener = listener
        self._consumer = clients.create(Consumer, properties)
        self._incremental = "cooperative" in properties.get("partition.assignment.strategy", "cooperative")
        self._member_id: str | None = None
        self._topics: list[str] = []
        self.missing: list[str] = []  # inputs that match no topic yet
        self.joined = False

    def follow(self, existing: Collection[str]) -> None:
        """Subscribe to those of the cluster's topics that are inputs.

        Patterns are matched here because the two group protocols read them differently, and neither can
        leave out Tailwatch's own topics.
        """
        matches = {topic: source for topic in existing if (source := input_for(self._config, topic))}
        missing = [source.topic for source in self._config.inputs if source not in matches.values()]
        if missing and missing != self.missing:
            log.warning("Waiting for %s: there is no such topic, or no right to see it", ", ".join(missing))
        self.missing = missing
        topics = sorted([*matches, self._config.forward_topic] if matches and self._config.joins else matches)
        if topics == self._topics:
            return
        self._topics = topics
        if self._topics:
            log.info("Reading %s as the group %s", ", ".join(self._topics), self._config.group)
            self._consumer.subscribe(
                self._topics, on_assign=self._on_assign, on_revoke=self._on_revoke, on_lost=self._on_lost
            )
        else:
            self._consumer.unsubscribe()

    def poll(self) -> None:
        """Stay in the group, and run any rebalance that is due."""
        if fault_points.GROUP_POLL.skips():
            return
        message = self._consumer.poll(0)
        if message is not None and (error := message.error()) is not None:
            self._clients.report(error)

    def group_metadata(self) -> object | None:
        """Return what lets the broker fence a transaction, or None if this worker has been evicted."""
        metadata: object = self._consumer.consumer_group_metadata()
        # An evicted member forgets its id, and the broker does not check a transaction that names no member.
        is_member = self._member_id and self._consumer.memberid() == self._member_id
        return fault_points.GROUP_METADATA.through(metadata if is_member else None)

    def commit(self, offsets: list[TopicPartition]) -> None:
        """Commit outside any transaction, from any thread. Blocks, and raises KafkaException."""
        for answer in self._consumer.commit(offsets=offsets, asynchronous=False):
            if answer.error is not None:
                raise KafkaException(answer.error)

    def close(self) -> None:
        self._consumer.close()

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        paused = [TopicPartition(each.topic, each.partition, OFFSET_END) for each in partitions]
        if self._incremental:
            consumer.incremental_assign(paused)
        else:
            consumer.assign(paused)
        consumer.pause(paused)
        self._member_id = consumer.memberid()
        self.joined = True
        self._listener.on_assign(_partition_ids(partitions))

    def _on_revoke(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._listener.on_revoke(_partition_ids(partitions))

    def _on_lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        log.warning("The group evicted this worker. It drops its uncommitted work and joins again")
        self.joined = False
        self._listener.on_lost(_partition_ids(partitions))


def _partition_ids(partitions: list[TopicPartition]) -> list[PartitionId]:
    return [PartitionId(each.topic, each.partition) for each in partitions]
