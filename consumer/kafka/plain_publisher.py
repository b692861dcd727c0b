"""The producer for brokers without transactions. A crash may repeat its records, but loses none."""

from collections.abc import Callable, Iterable, Sequence

from confluent_kafka import KafkaError, KafkaException, TopicPartition

from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.properties import Properties
from consumer.kafka.publisher import Publisher, Result, Verdict, offsets_of
from consumer.kafka.work import Record, Records, Work

CommitOffsets = Callable[[list[TopicPartition]], None]


class PlainPublisher(Publisher):
    """Order stands in for the transaction: each step lands before the next begins."""

    def __init__(
        self, clients: Clients, properties: Properties, records: Records, commit_offsets: CommitOffsets
    ) -> None:
        super().__init__(clients, properties, records)
        self._commit_offsets = commit_offsets
        self._announced: list[Work] = []  # their alerts have landed, so a second try leaves those out

    def commit(self, works: Sequence[Work], credentials: object) -> Result:
        if not works:
            return Result(Verdict.COMMITTED)
        try:
            # Alerts go first: a series whose snapshot has landed never raises them again.
            fresh = [work for work in works if not any(work is earlier for earlier in self._announced)]
            self._deliver(record for work in fresh for record in self._records.output_of(work))
            self._announced = list(works)
            if any(work.snapshots for work in works):
                # The group refuses this from an evicted worker, whose state must not replace its successor's.
                self._advance([TopicPartition(*work.place, work.offset, work.before.encode()) for work in works])
                self._deliver(record for work in works for record in self._records.state_of(work))
            self._advance(offsets_of(works))
        except KafkaException as exception:
            self.close()
            raise_if_permanent(error := error_of(exception))
            return Result(Verdict.ABORTED, error)
        self._announced = []
        return Result(Verdict.COMMITTED)

    def _deliver(self, records: Iterable[Record]) -> None:
        self._refusal = None
        for record in records:
            self._send(record)
        if self._producer.flush(self.patience):
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the brokers did not confirm every record"))
        if self._refusal is not None:
            raise KafkaException(self._refusal)

    def _advance(self, offsets: list[TopicPartition]) -> None:
        if self.dismissed:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        self._commit_offsets(offsets)
