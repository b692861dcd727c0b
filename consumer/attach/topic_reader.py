"""What a topic already holds, read one partition at a time."""

import logging
import time
from collections.abc import Iterator, Sequence

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.attach.connection import NO_CREATING, TIMEOUT, Connection
from consumer.errors import TailwatchError
from consumer.kafka.fetcher import Fetcher, as_columns, offset_of
from consumer.kafka.properties import fetcher_properties
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Messages

log = logging.getLogger(__name__)

_BATCH = 10_000
_WAIT = 0.05  # seconds for a batch to fill
_LONGEST_STALL = 3 * TIMEOUT


class TopicReader:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # The next partition's first fetch waits behind the idle one at the end of the last.
        properties = fetcher_properties(connection.config) | NO_CREATING | {"fetch.wait.max.ms": "10"}
        self._lookup = connection.clients.create(Consumer, properties)
        self._fetcher = Fetcher(connection.clients, properties)

    def spans(self, partition_ids: Sequence[PartitionId], since: float | None = None) -> dict[PartitionId, range]:
        """Return the offsets from a Unix time, or from the beginning, to the last that is now committed."""
        starts = self._offsets(partition_ids, OFFSET_BEGINNING if since is None else max(0, round(since * 1000)))
        ends = self._offsets(partition_ids, OFFSET_END)
        # A time after the last record has no offset.
        return {each: range(starts[each] if starts[each] >= 0 else ends[each], ends[each]) for each in partition_ids}

    def read(self, partition_id: PartitionId, span: range) -> Iterator[Messages]:
        """Yield the committed messages at these offsets, in batches that are never empty."""
        if not span:
            return
        position, moved_at = span.start, time.monotonic()
        self._fetcher.add(partition_id, position)
        while position < span.stop:
            batch = self._fetcher.read(min(_BATCH, span.stop - position), _WAIT)
            messages = batch.messages.get(partition_id, [])
            reached = max(batch.ends.get(partition_id, 0), offset_of(messages[-1]) + 1 if messages else 0)
            if reached > span.stop:
                messages = [message for message in messages if offset_of(message) < span.stop]
            if messages:
                yield as_columns(messages)
            if batch.out_of_range:
                reached = self._skip_what_is_gone(partition_id, max(position, reached))
            if reached > position:
                position, moved_at = reached, time.monotonic()
            elif time.monotonic() - moved_at > _LONGEST_STALL:
                cause = self._connection.clients.connection_error
                raise TailwatchError(
                    f"Kafka stopped sending {partition_id} at offset {position}. {cause.str() if cause else ''}"
                )
        self._fetcher.remove(partition_id)

    def close(self) -> None:
        self._fetcher.close()
        self._lookup.close()

    def _skip_what_is_gone(self, partition_id: PartitionId, position: int) -> int:
        beginning = self._offsets([partition_id], OFFSET_BEGINNING)[partition_id]
        if beginning <= position:
            raise TailwatchError(f"{partition_id} was cut or made anew while it was being read.")
        log.warning(
            "Retention removed offsets %d to %d of %s before they were read", position, beginning - 1, partition_id
        )
        self._fetcher.remove(partition_id)
        self._fetcher.add(partition_id, beginning)
        return beginning

    def _offsets(self, partition_ids: Sequence[PartitionId], moment: int) -> dict[PartitionId, int]:
        def question() -> dict[PartitionId, int]:
            answers = self._lookup.offsets_for_times([TopicPartition(*each, moment) for each in partition_ids], TIMEOUT)
            if error := next((answer.error for answer in answers if answer.error), None):
                raise KafkaException(error)
            return {PartitionId(answer.topic, answer.partition): answer.offset for answer in answers}

        return self._connection.ask(question)
