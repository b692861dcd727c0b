"""Reads partitions in batches. No Python statement runs once per message."""

from collections import defaultdict
from itertools import compress, pairwise
from operator import itemgetter, not_
from typing import NamedTuple, cast

import numpy as np
from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from consumer.kafka.clients import Clients
from consumer.kafka.layout import Place
from consumer.kafka.properties import Properties
from consumer.readings import Headers, Messages


class Batch(NamedTuple):
    messages: dict[Place, list[Message]]
    ends: dict[Place, int]  # of partitions read to their end, which may lie beyond their last message
    out_of_range: list[Place]  # these have stopped, because their next offset does not exist


class Reader:
    def __init__(self, clients: Clients, properties: Properties) -> None:
        self._clients = clients
        self._consumer = clients.create(Consumer, properties)
        self._places: set[Place] = set()
        self._topic_numbers: dict[str | None, int] = {}

    def add(self, place: Place, offset: int) -> None:
        self._consumer.incremental_assign([TopicPartition(*place, offset)])
        self._places.add(place)
        self._topic_numbers.setdefault(place.topic, len(self._topic_numbers))

    def remove(self, place: Place) -> None:
        """librdkafka also drops what it has fetched from the partition."""
        self._consumer.incremental_unassign([TopicPartition(*place)])
        self._places.remove(place)

    def read(self, most: int, timeout: float) -> Batch:
        """Block until there are `most` messages, or for `timeout` seconds."""
        messages = self._consumer.consume(most, timeout)
        batch = Batch({}, {}, [])
        errors = list(map(Message.error, messages))
        if any(errors):
            for notice in compress(messages, errors):
                self._note(notice, batch)
            messages = list(compress(messages, map(not_, errors)))
        if messages:
            batch.messages.update(self._split(messages))
        return batch

    def close(self) -> None:
        self._consumer.close()

    def _note(self, notice: Message, batch: Batch) -> None:
        error, place = cast(KafkaError, notice.error()), _place_of(notice)
        if place in self._places and error.code() == KafkaError._PARTITION_EOF:
            batch.ends[place] = offset_of(notice)
        elif place in self._places and error.code() == KafkaError._AUTO_OFFSET_RESET:
            batch.out_of_range.append(place)
        elif error.code() != KafkaError._PARTITION_EOF:
            self._clients.report(error)

    def _split(self, messages: list[Message]) -> dict[Place, list[Message]]:
        """A batch is a few long runs, each from one partition."""
        count = len(messages)
        changes = np.diff(np.fromiter(map(Message.partition, messages), np.int32, count)) != 0
        if len(self._topic_numbers) > 1:
            topics = map(self._topic_numbers.__getitem__, map(Message.topic, messages))
            changes |= np.diff(np.fromiter(topics, np.int32, count)) != 0
        runs: dict[Place, list[Message]] = defaultdict(list)
        for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), count]):
            runs[_place_of(messages[start])] += messages[start:stop]
        return runs


def as_columns(messages: list[Message]) -> Messages:
    """Turn some messages of one partition, at least one, into columns."""
    count, first, last = len(messages), offset_of(messages[0]), offset_of(messages[-1])
    if last - first + 1 == count:
        offsets = np.arange(first, last + 1, dtype=np.int64)
    else:
        offsets = np.fromiter(map(Message.offset, messages), np.int64, count)
    milliseconds = np.fromiter(map(itemgetter(1), map(Message.timestamp, messages)), np.int64, count)
    return Messages(
        keys=list(map(Message.key, messages)),
        values=list(map(Message.value, messages)),
        offsets=offsets,
        timestamps=milliseconds / 1000,
        headers=lambda index: headers_of(messages[index]),
    )


def offset_of(message: Message) -> int:
    return cast(int, message.offset())


def headers_of(message: Message) -> Headers:
    return cast(Headers, message.headers() or ())


def _place_of(message: Message) -> Place:
    return Place(cast(str, message.topic()), cast(int, message.partition()))
