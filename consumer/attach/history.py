"""What a topic already holds, read one partition at a time."""

import logging
import time
from collections.abc import Iterator, Sequence

from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaException, TopicPartition

from consumer.attach.visit import NO_CREATING, TIMEOUT, Visit
from consumer.errors import TailwatchError
from consumer.kafka.properties import reader_properties
from consumer.kafka.reader import Reader, as_columns, offset_of
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Messages

log = logging.getLogger(__name__)

_BATCH = 10_000
_WAIT = 0.05  # seconds for a batch to fill
_LONGEST_STALL = 3 * TIMEOUT


class History:
    def __init__(self, visit: Visit) -> None:
        self._visit = visit
        # The next partition's first fetch waits behind the idle one at the end of the last.
        properties = reader_properties(visit.config) | NO_CREATING | {"fetch.wait.max.ms": "10"}
        self._lookup = visit.clients.create(Consumer, properties)
        self._reader = Reader(visit.clients, properties)

    def spans(self, places: Sequence[PartitionId], since: float | None = None) -> dict[PartitionId, range]:
        """Return the offsets from a Unix time, or from the beginning, to the last that is now committed."""
        starts = self._offsets(places, OFFSET_BEGINNING if since is None else max(0, round(since * 1000)))
        ends = self._offsets(places, OFFSET_END)
        # A time after the last record has no offset.
        return {place: range(starts[place] if starts[place] >= 0 else ends[place], ends[place]) for place in places}

    def read(self, place: PartitionId, span: range) -> Iterator[Messages]:
        """Yield the committed messages at these offsets, in batches that are never empty."""
        if not span:
            return
        position, moved_at = span.start, time.monotonic()
        self._reader.add(place, position)
        while position < span.stop:
            batch = self._reader.read(min(_BATCH, span.stop - position), _WAIT)
            messages = batch.messages.get(place, [])
            reached = max(batch.ends.get(place, 0), offset_of(messages[-1]) + 1 if messages else 0)
            if reached > span.stop:
                messages = [message for message in messages if offset_of(message) < span.stop]
            if messages:
                yield as_columns(messages)
            if batch.out_of_range:
                reached = self._skip_what_is_gone(place, max(position, reached))
            if reached > position:
                position, moved_at = reached, time.monotonic()
            elif time.monotonic() - moved_at > _LONGEST_STALL:
                cause = self._visit.clients.connection_error
                raise TailwatchError(
                    f"Kafka stopped sending {place} at offset {position}. {cause.str() if cause else ''}"
                )
        self._reader.remove(place)

    def close(self) -> None:
        self._reader.close()
        self._lookup.close()

    def _skip_what_is_gone(self, place: PartitionId, position: int) -> int:
        beginning = self._offsets([place], OFFSET_BEGINNING)[place]
        if beginning <= position:
            raise TailwatchError(f"{place} was cut or made anew while it was being read.")
        log.warning("Retention removed offsets %d to %d of %s before they were read", position, beginning - 1, place)
        self._reader.remove(place)
        self._reader.add(place, beginning)
        return beginning

    def _offsets(self, places: Sequence[PartitionId], moment: int) -> dict[PartitionId, int]:
        def question() -> dict[PartitionId, int]:
            answers = self._lookup.offsets_for_times([TopicPartition(*place, moment) for place in places], TIMEOUT)
            if error := next((answer.error for answer in answers if answer.error), None):
                raise KafkaException(error)
            return {PartitionId(answer.topic, answer.partition): answer.offset for answer in answers}

        return self._visit.ask(question)
