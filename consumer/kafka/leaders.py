"""Asks partitions' leaders for offsets, so that one which is away holds up none of the others."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import ClusterMetadata as Listing  # type: ignore[attr-defined]

from consumer.kafka.clients import error_of, raise_if_permanent
from consumer.model.partition_id import PartitionId

TIMEOUT = 3.0
NO_LEADER = -1

_NAMED = 8  # partitions in one message

Unavailable = dict[PartitionId, str]  # with the reason for each


class Offsets(NamedTuple):
    found: dict[PartitionId, int]
    unavailable: Unavailable


class Leaders:
    """Every method blocks, and raises KafkaException only if no broker answers at all."""

    def __init__(self, consumer: Consumer) -> None:
        self.consumer = consumer
        self._doubtful: set[PartitionId] = set()

    def listing(self) -> Listing:
        listing: Listing = self.consumer.list_topics(timeout=TIMEOUT)
        return listing

    def offsets(self, partition_ids: Collection[PartitionId], which: int) -> Offsets:
        """`which` is a time in milliseconds, or one of the two logical offsets."""
        if self._doubtful.isdisjoint(partition_ids):
            with suppress(KafkaException):
                return Offsets(self._ask(partition_ids, which), {})
        self._doubtful.update(partition_ids)
        offsets = Offsets({}, {})
        # The listing also renews librdkafka's cache, which would go on saying "no leader" long after an election.
        for leader, led in _by_leader(self.listing(), partition_ids).items():
            if leader == NO_LEADER:
                offsets.unavailable.update(dict.fromkeys(led, "no leader"))
                continue
            try:
                offsets.found.update(self._ask(led, which))
            except KafkaException as exception:
                raise_if_permanent(error_of(exception))
                offsets.unavailable.update(dict.fromkeys(led, f"no answer from broker {leader}"))
        self._doubtful.difference_update(offsets.found)
        return offsets

    def _ask(self, partition_ids: Collection[PartitionId], which: int) -> dict[PartitionId, int]:
        if not partition_ids:
            return {}
        asked = [TopicPartition(*each, which) for each in partition_ids]
        answers = by_partition(self.consumer.offsets_for_times(asked, timeout=TIMEOUT))
        return {partition_id: answer.offset for partition_id, answer in answers.items()}


def by_partition(answers: Iterable[TopicPartition]) -> dict[PartitionId, TopicPartition]:
    """Raise KafkaException if any of them is an error."""
    found = {}
    for answer in answers:
        if answer.error is not None:
            raise KafkaException(answer.error)
        found[PartitionId(answer.topic, answer.partition)] = answer
    return found


def spell(unavailable: Unavailable) -> str:
    """Return words such as `sensors[0], sensors[3] (no leader)`."""
    by_reason = defaultdict(list)
    for partition_id, reason in sorted(unavailable.items()):
        by_reason[reason].append(str(partition_id))
    parts = []
    for reason, names in by_reason.items():
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        parts.append(f"{', '.join(names[:_NAMED])}{more} ({reason})")
    return "; ".join(parts)


def _by_leader(listing: Listing, partition_ids: Iterable[PartitionId]) -> dict[int, list[PartitionId]]:
    led = defaultdict(list)
    for partition_id in partition_ids:
        topic = listing.topics.get(partition_id.topic)
        partition = topic.partitions.get(partition_id.partition) if topic else None
        led[partition.leader if partition else NO_LEADER].append(partition_id)
    return led
