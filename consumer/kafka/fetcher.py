"""Reads partitions in batches, as confluent-kafka's messages or as columns that stand in for them."""

import logging
import operator
from collections import defaultdict
from collections.abc import Sequence
from itertools import filterfalse, groupby
from typing import Any, NamedTuple, cast

import numpy as np
from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from consumer.kafka.clients import Clients
from consumer.kafka.native.consumer import NativeConsumer
from consumer.kafka.native.librdkafka import UnavailableError
from consumer.kafka.native.packed_messages import PackedMessages
from consumer.kafka.properties import Properties
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Headers, Messages
from detectors.core.table import as_integers

log = logging.getLogger(__name__)

Runs = dict[PartitionId, Sequence[Message]]


class Fetched(NamedTuple):
    messages: Runs
    ends: dict[PartitionId, int]  # of partitions read to their end, which may lie beyond their last message
    out_of_range: list[PartitionId]  # these have stopped, because their next offset does not exist

    def size(self) -> int:
        return sum(map(len, self.messages.values()))


class Fetcher:
    _kind: Any = Consumer

    def __init__(self, clients: Clients, properties: Properties) -> None:
        self._clients = clients
        self._consumer = clients.create(self._kind, properties)
        self._partition_ids: set[PartitionId] = set()
        self._topics: set[str] = set()  # all that were ever read

    def add(self, partition_id: PartitionId, offset: int) -> None:
        self._consumer.incremental_assign([TopicPartition(*partition_id, offset)])
        self._partition_ids.add(partition_id)
        self._topics.add(partition_id.topic)

    def remove(self, partition_id: PartitionId) -> None:
        """librdkafka also drops what it has fetched from the partition."""
        self._consumer.incremental_unassign([TopicPartition(*partition_id)])
        self._partition_ids.remove(partition_id)

    def read(self, most: int, timeout: float) -> Fetched:
        """Block until there are `most` messages, or for `timeout` seconds."""
        messages, notices = self._consume(most, timeout)
        batch = Fetched(messages, {}, [])
        for notice in notices:
            self._note(notice, batch)
        return batch

    def close(self) -> None:
        self._consumer.close()

    def _consume(self, most: int, timeout: float) -> tuple[Runs, list[Message]]:
        """Each pass over the messages costs about as much as a tenth of reading them."""
        messages = self._consumer.consume(most, timeout)
        notices = list(filter(Message.error, messages))
        return {**self._split(list(filterfalse(Message.error, messages)) if notices else messages)}, notices

    def _note(self, notice: Message, batch: Fetched) -> None:
        error, partition_id = cast(KafkaError, notice.error()), _partition_id_of(notice)
        if partition_id in self._partition_ids and error.code() == KafkaError._PARTITION_EOF:
            batch.ends[partition_id] = offset_of(notice)
        elif partition_id in self._partition_ids and error.code() == KafkaError._AUTO_OFFSET_RESET:
            batch.out_of_range.append(partition_id)
        elif error.code() != KafkaError._PARTITION_EOF:
            self._clients.report(error)

    def _split(self, messages: list[Message]) -> dict[PartitionId, list[Message]]:
        """A batch is a few long runs, each from one partition."""
        topics = self._topics
        by_topic = groupby(messages, Message.topic) if len(topics) > 1 else zip(topics, [messages], strict=False)
        runs: dict[PartitionId, list[Message]] = defaultdict(list)
        for topic, of_topic in by_topic:
            for partition, run in groupby(of_topic, Message.partition):
                runs[PartitionId(cast(str, topic), cast(int, partition))] += run
        return runs


class NativeFetcher(Fetcher):
    """Makes no Python object for a message. Making one raises `UnavailableError` where that cannot be done."""

    _kind = NativeConsumer
    _consumer: NativeConsumer

    def _consume(self, most: int, timeout: float) -> tuple[Runs, list[Message]]:
        return self._consumer.consume(most, timeout)


def fastest_fetcher(clients: Clients, properties: Properties) -> Fetcher:
    try:
        return NativeFetcher(clients, properties)
    except UnavailableError as error:
        log.warning("Fetching through confluent-kafka, which is slower than calling librdkafka directly: %s", error)
        return Fetcher(clients, properties)


def as_columns(messages: Sequence[Message]) -> Messages:
    """Turn some messages of one partition, at least one, into columns."""
    if isinstance(messages, PackedMessages):
        return messages.as_columns()
    count, first, last = len(messages), offset_of(messages[0]), offset_of(messages[-1])
    if last - first + 1 == count:
        offsets = np.arange(first, last + 1, dtype=np.int64)
    else:
        offsets = as_integers(list(map(Message.offset, messages)))
    milliseconds = as_integers([message.timestamp()[1] for message in messages])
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
    try:
        # confluent-kafka returns with its error still set, which a call that Python has specialised would not notice.
        return cast(Headers, operator.call(message.headers) or ())
    except (SystemError, UnicodeDecodeError):  # a name is not UTF-8
        message.set_headers([])  # confluent-kafka would next return a list with a hole in it
        return ()


def _partition_id_of(message: Message) -> PartitionId:
    return PartitionId(cast(str, message.topic()), cast(int, message.partition()))
