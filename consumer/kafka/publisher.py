"""The transactional producer: writes work and its offsets, all or nothing."""

import enum
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.properties import Properties
from consumer.kafka.work import Record, Records, Work

_QUEUE_WAIT = 0.01
_BATCH = 1_000_000  # bytes, librdkafka's default


class Verdict(enum.Enum):
    COMMITTED = enum.auto()
    ABORTED = enum.auto()  # nothing landed, so the same work can be sent again
    UNKNOWN = enum.auto()  # only Kafka knows what landed


class Result(NamedTuple):
    verdict: Verdict
    error: KafkaError | None = None


def offsets_of(works: Sequence[Work]) -> list[TopicPartition]:
    return [TopicPartition(*work.place, work.offset, work.bookmark.encode()) for work in works]


class Publisher:
    """Used by one thread at a time."""

    def __init__(self, clients: Clients, properties: Properties, records: Records) -> None:
        self._clients = clients
        # Kafka's limit is on a batch of records, and librdkafka does not split one that is refused.
        limits = (
            records.topics.state_limit,
            records.topics.dead_letter_limit,
            int(properties.get("batch.size", _BATCH)),
        )
        self._properties = properties | {"batch.size": str(min(limits))}
        self._records = records
        self.patience = float(properties["transaction.timeout.ms"]) / 1000
        self._refusal: KafkaError | None = None
        self._producer = clients.create(Producer, self._properties)
        self._initialised = False
        self.dismissed = False  # set from another thread, which has stopped waiting for this one

    def commit(self, works: Sequence[Work], credentials: object) -> Result:
        """Block until the verdict is in. Raise TailwatchError if no later try could do better."""
        offsets = offsets_of(works)
        producer, asked_to_commit = self._producer, False
        try:
            if not self._initialised:
                self._persist(producer.init_transactions)
                self._initialised = True
            if not works:
                return Result(Verdict.COMMITTED)
            producer.begin_transaction()
            for work in works:
                for record in self._records.of(work):
                    self._send(record)
            self._persist(lambda timeout: producer.send_offsets_to_transaction(offsets, credentials, timeout))
            if self.dismissed:
                return Result(Verdict.UNKNOWN)
            asked_to_commit = True
            self._persist(producer.commit_transaction)
        except KafkaException as exception:
            error = error_of(exception)
            self._recover(error)
            return Result(Verdict.UNKNOWN if asked_to_commit else Verdict.ABORTED, error)
        return Result(Verdict.COMMITTED)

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

    def _send(self, record: Record) -> None:
        topic, key, value, headers, partition = record
        while True:
            try:
                self._producer.produce(topic, value, key, partition, self._on_delivery, headers=headers)
                return
            except BufferError:  # the queue drains, or its records time out and fail the transaction
                self._producer.poll(_QUEUE_WAIT)

    def _on_delivery(self, error: KafkaError | None, _message: Message) -> None:
        self._refusal = self._refusal or error

    def _persist(self, call: Callable[[float], None]) -> None:
        """Repeat a call after retriable errors, for as long as a transaction may last."""
        deadline = time.monotonic() + self.patience
        while True:
            try:
                return call(max(deadline - time.monotonic(), _QUEUE_WAIT))
            except KafkaException as exception:
                if not error_of(exception).retriable() or time.monotonic() >= deadline:
                    raise
                time.sleep(_QUEUE_WAIT)

    def _recover(self, error: KafkaError) -> None:
        """Abort the transaction, or else replace the producer: under the same id, the next one ends it."""
        aborted = self._initialised and not (error.fatal() or error.retriable()) and self._abort()
        self.poll()
        refusal, self._refusal = self._refusal, None
        raise_if_permanent(error)
        if refusal is not None:
            raise_if_permanent(refusal)
        if not aborted:
            self.close()
            self._producer = self._clients.create(Producer, self._properties)
            self._initialised, self._refusal = False, None

    def _abort(self) -> bool:
        try:
            self._persist(self._producer.abort_transaction)
        except KafkaException:
            return False
        return True
