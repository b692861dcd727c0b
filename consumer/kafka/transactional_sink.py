"""Exactly once: writes work and its offsets in one transaction, all or nothing."""

import time
from collections.abc import Callable, Sequence

from confluent_kafka import KafkaError, KafkaException, Producer

from consumer.kafka import fault_points
from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.properties import Properties
from consumer.kafka.records import RecordBuilder
from consumer.kafka.sink import CommitResult, CommitStatus, Sink, offsets_of
from consumer.kafka.work import Work

_RETRY_WAIT = 0.01


class TransactionalSink(Sink):
    def __init__(self, clients: Clients, properties: Properties, records: RecordBuilder) -> None:
        super().__init__(clients, properties, records)
        self._initialised = False

    def commit(self, works: Sequence[Work], group_metadata: object) -> CommitResult:
        offsets = offsets_of(works)
        producer, asked_to_commit = self._producer, False
        try:
            if not self._initialised:
                self._retry(producer.init_transactions)
                self._initialised = True
            if not works:
                return CommitResult(CommitStatus.COMMITTED)
            producer.begin_transaction()
            fault_points.AFTER_BEGIN.reach(works)
            for work in works:
                for record in self._records.of(work):
                    self._send(record)
            self._retry(lambda timeout: producer.send_offsets_to_transaction(offsets, group_metadata, timeout))
            if self.abandoned:
                return CommitResult(CommitStatus.UNKNOWN)
            asked_to_commit = True
            fault_points.BEFORE_COMMIT.reach(works, producer)
            self._retry(producer.commit_transaction)
        except KafkaException as exception:
            error = error_of(exception)
            self._recover(error)
            return CommitResult(CommitStatus.UNKNOWN if asked_to_commit else CommitStatus.ABORTED, error)
        fault_points.AFTER_COMMIT.reach(works)
        return CommitResult(CommitStatus.COMMITTED)

    def _retry(self, call: Callable[[float], None]) -> None:
        """Repeat a call after retriable errors, for as long as a transaction may last."""
        deadline = time.monotonic() + self.timeout
        while True:
            try:
                return call(max(deadline - time.monotonic(), _RETRY_WAIT))
            except KafkaException as exception:
                if not error_of(exception).retriable() or time.monotonic() >= deadline:
                    raise
                time.sleep(_RETRY_WAIT)

    def _recover(self, error: KafkaError) -> None:
        """Abort the transaction, or else replace the producer: under the same id, the next one ends it."""
        aborted = self._initialised and not (error.fatal() or error.retriable()) and self._abort()
        self.poll()
        refusal, self._delivery_error = self._delivery_error, None
        raise_if_permanent(error)
        if refusal is not None:
            raise_if_permanent(refusal)
        if not aborted:
            self.close()
            self._producer = self._clients.create(Producer, self._properties)
            self._initialised, self._delivery_error = False, None

    def _abort(self) -> bool:
        try:
            self._retry(self._producer.abort_transaction)
        except KafkaException:
            return False
        return True
