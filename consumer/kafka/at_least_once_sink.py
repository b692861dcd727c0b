"""At least once, for brokers without transactions. A crash may repeat its records, but loses none."""

from collections.abc import Callable, Iterable, Sequence

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from consumer.kafka import fault_points
from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.properties import Properties
from consumer.kafka.records import ProducerRecord, RecordBuilder
from consumer.kafka.sink import CommitResult, CommitStatus, Sink, offsets_of
from consumer.kafka.work import Work

CommitOffsets = Callable[[list[TopicPartition]], None]


class AtLeastOnceSink(Sink):
    """Order stands in for the transaction: each step lands before the next begins."""

    def __init__(
        self, clients: Clients, properties: Properties, records: RecordBuilder, commit_offsets: CommitOffsets
    ) -> None:
        super().__init__(clients, properties, records)
        self._commit_offsets = commit_offsets
        self._output_delivered: list[Work] = []  # their alerts have landed, so a second try leaves those out

    def commit(self, works: Sequence[Work], group_metadata: object) -> CommitResult:
        if not works:
            return CommitResult(CommitStatus.COMMITTED)
        try:
            # Alerts go first: a series whose snapshot has landed never raises them again.
            fresh = [work for work in works if not any(work is earlier for earlier in self._output_delivered)]
            self._deliver(record for work in fresh for record in self._records.output_of(work))
            self._output_delivered = list(works)
            fault_points.AFTER_OUTPUT.reach(works)
            if any(work.snapshots for work in works):
                # The group refuses this from an evicted worker, whose state must not replace its successor's.
                self._commit(_offsets_before_state(works))
                self._deliver(record for work in works for record in self._records.state_of(work))
                fault_points.AFTER_STATE.reach(works)
            self._commit(offsets_of(works))
        except KafkaException as exception:
            self.close()
            raise_if_permanent(error := error_of(exception))
            return CommitResult(CommitStatus.ABORTED, error)
        self._output_delivered = []
        return CommitResult(CommitStatus.COMMITTED)

    def _deliver(self, records: Iterable[ProducerRecord]) -> None:
        self._delivery_error = None
        for record in records:
            self._send(record)
        if self._producer.flush(self.timeout):
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the brokers did not confirm every record"))
        if self._delivery_error is not None:
            raise KafkaException(self._delivery_error)

    def _commit(self, offsets: list[TopicPartition]) -> None:
        if self.abandoned:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        self._commit_offsets(offsets)


def _offsets_before_state(works: Sequence[Work]) -> list[TopicPartition]:
    return [TopicPartition(*work.partition_id, work.offset, work.previous_metadata.encode()) for work in works]
