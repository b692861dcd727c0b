"""What both kinds of delivery share: a producer, and the results that a commit can have."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from consumer.kafka.clients import Clients, error_of
from consumer.kafka.properties import Properties
from consumer.kafka.records import ProducerRecord, RecordBuilder
from consumer.kafka.work import Work

_QUEUE_WAIT = 0.01
_BATCH = 1_000_000  # bytes, librdkafka's default


class CommitStatus(enum.Enum):
    COMMITTED = enum.auto()
    ABORTED = enum.auto()  # nothing landed, so the same work can be sent again
    UNKNOWN = enum.auto()  # only Kafka knows what landed


class CommitResult(NamedTuple):
    status: CommitStatus
    error: KafkaError | None = None


def offsets_of(works: Sequence[Work]) -> list[TopicPartition]:
    return [TopicPartition(*work.partition_id, work.offset, work.metadata.encode()) for work in works]


class Sink(ABC):
    """Writes work and its offsets. Used by one thread at a time."""

    def __init__(self, clients: Clients, properties: Properties, records: RecordBuilder) -> None:
        self._clients = clients
        # Kafka's limit is on a batch of records, and librdkafka does not split one that is refused.
        limits = (
            records.topics.state_limit,
            records.topics.dead_letter_limit,
            *records.topics.forward_limits.values(),
            int(properties.get("batch.size", _BATCH)),
        )
        self._properties = properties | {"batch.size": str(min(limits))}
        self._records = records
        self.timeout = float(properties["transaction.timeout.ms"]) / 1000
        self._delivery_error: KafkaError | None = None
        self._producer = clients.create(Producer, self._properties)
        self.abandoned = False  # set from another thread, which has stopped waiting for this one

    @abstractmethod
    def commit(self, works: Sequence[Work], group_metadata: object) -> CommitResult:
        """Block until the result is in. Raise TailwatchError if no later try could do better."""

    def poll(self) -> None:
        """Serve the producer's callbacks and log."""
        try:
            self._producer.poll(0)
        except KafkaException as exception:
            if not error_of(exception).fatal():  # which the next transaction meets again, and recovers from
                raise

    def close(self) -> None:
        self._producer.purge()
        self.poll()

    def _send(self, record: ProducerRecord) -> None:
        topic, key, value, headers, partition = record
        while True:
            try:
                self._producer.produce(topic, value, key, partition, self._on_delivery, headers=headers)
                return
            except BufferError:  # the queue drains, or its records time out and fail the transaction
                self._producer.poll(_QUEUE_WAIT)

    def _on_delivery(self, error: KafkaError | None, _message: Message) -> None:
        self._delivery_error = self._delivery_error or error
