"""A consumer that is told what to read, like confluent-kafka's, but whose messages come as columns."""

import ctypes
import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from consumer.kafka.native import librdkafka
from consumer.kafka.native.copying import MESSAGE, Columns, Functions, compile_copying, copy_run
from consumer.kafka.native.librdkafka import UnavailableError, address_of
from consumer.kafka.native.packed_messages import PackedMessages
from consumer.model.partition_id import PartitionId
from detectors.core.compiled import Integers

_LEVELS = (
    *[logging.CRITICAL] * 3,
    logging.ERROR,
    logging.WARNING,
    logging.INFO,
    logging.INFO,
    logging.DEBUG,
)  # syslog's
_LONGEST_COMPLAINT = 512
_ROOM_PER_MESSAGE = 128  # bytes, at first


class NativeConsumer:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        """Takes properties as text, a `logger` and an `error_cb`. Raises `UnavailableError` if it cannot."""
        self._rd = rd = librdkafka.load()
        properties = dict(settings)
        logger, on_error = properties.pop("logger"), properties.pop("error_cb")
        if properties.get("sasl.oauthbearer.metadata.authentication.type") == "aws_iam":
            raise UnavailableError("only confluent-kafka can get tokens from AWS")
        # Both are called from within `consume` and `close`, and must live as long as the client.
        self._on_error = librdkafka.OnError(lambda _client, code, text, _: on_error(KafkaError(code, _text(text))))
        self._on_log = librdkafka.OnLog(
            lambda client, level, facility, text: logger.log(
                _LEVELS[level], "%s [%s] %s", _text(facility), _text(rd.name(client)), _text(text)
            )
        )
        self._functions = _functions(rd)
        compile_copying()
        self._client = self._new_client(properties | {"log.queue": "true"})
        rd.set_log_queue(self._client, None)
        rd.poll_set_consumer(self._client)
        self._queue = rd.queue_get_consumer(self._client)

    def incremental_assign(self, partitions: list[TopicPartition]) -> None:
        self._change_assignment(self._rd.incremental_assign, partitions)

    def incremental_unassign(self, partitions: list[TopicPartition]) -> None:
        self._change_assignment(self._rd.incremental_unassign, partitions)

    def consume(self, most: int, timeout: float) -> tuple[dict[PartitionId, Sequence[Message]], list[Message]]:
        """Block until there are `most`, or for `timeout` seconds. Return the messages, and apart those with errors."""
        if self._client is None:
            raise RuntimeError("The consumer is closed")
        addresses = np.empty(most, np.int64)
        count = self._rd.consume_batch_queue(self._queue, int(1000 * timeout), addresses.ctypes.data, most)
        return self._take_apart(addresses[:count]) if count > 0 else ({}, [])

    def close(self) -> None:
        if self._client is not None:
            self._rd.consumer_close(self._client)
            self._rd.queue_destroy(self._queue)
            self._rd.destroy(self._client)
            self._client = None

    def _new_client(self, properties: Mapping[str, str]) -> int | None:
        rd, complaint = self._rd, ctypes.create_string_buffer(_LONGEST_COMPLAINT)
        conf = rd.conf_new()
        rd.conf_set_error_cb(conf, self._on_error)
        rd.conf_set_log_cb(conf, self._on_log)
        pairs = ((name.encode(), value.encode()) for name, value in properties.items())
        is_refused = any(rd.conf_set(conf, name, value, complaint, len(complaint)) for name, value in pairs)
        if is_refused or not (client := rd.new(librdkafka.CONSUMER, conf, complaint, len(complaint))):
            rd.conf_destroy(conf)  # which only a client would have taken over
            raise UnavailableError(_text(complaint.value))
        return int(client)

    def _change_assignment(self, change: Any, partitions: list[TopicPartition]) -> None:
        if self._client is None:
            raise RuntimeError("The consumer is closed")
        rd = self._rd
        listed = rd.topic_partition_list_new(len(partitions))
        for each in partitions:
            rd.topic_partition_list_add(listed, each.topic.encode(), each.partition)
            rd.topic_partition_list_set_offset(listed, each.topic.encode(), each.partition, each.offset)
        failure = change(self._client, listed)
        rd.topic_partition_list_destroy(listed)
        if failure:
            error = KafkaError(rd.error_code(failure), _text(rd.error_string(failure)))
            rd.error_destroy(failure)
            raise KafkaException(error)

    def _take_apart(self, addresses: Integers) -> tuple[dict[PartitionId, Sequence[Message]], list[Message]]:
        """A batch is a few long runs, each from one partition. Every message is freed."""
        data = np.empty(_ROOM_PER_MESSAGE * len(addresses), np.uint8)
        columns, runs, notices = Columns.empty(len(addresses)), defaultdict[PartitionId, list[slice]](list), []
        done = used = 0
        try:
            while done < len(addresses):
                partition_id, notice = self._look_at(addresses.item(done))
                if notice is not None:
                    notices.append(notice)
                    self._rd.message_destroy(addresses.item(done))
                    done += 1
                    continue
                rest = Columns(*(column[done:] for column in columns))
                count, used = copy_run(self._functions, addresses[done:], rest, data, used)
                done += count
                if count:
                    runs[partition_id].append(slice(done - count, done))
                else:
                    data = np.concatenate([data[:used], np.empty(2 * len(data) - used, np.uint8)])
        finally:
            for address in addresses[done:].tolist():  # or `close` would wait for them for ever
                self._rd.message_destroy(address)
        return {each: PackedMessages(each, data, _joined(columns, rows)) for each, rows in runs.items()}, notices

    def _look_at(self, address: int) -> tuple[PartitionId, Message | None]:
        """Return a message's partition, and the message itself if it only reports an error."""
        [message] = np.frombuffer(ctypes.string_at(address, MESSAGE.itemsize), MESSAGE)
        topic = _text(self._rd.topic_name(int(message["topic"]))) if message["topic"] else ""
        partition = int(message["partition"])
        if not message["error"]:
            return PartitionId(topic, partition), None
        error = KafkaError(int(message["error"]), _text(self._rd.message_errstr(address)))
        notice = Message(topic=topic, partition=partition, offset=int(message["offset"]), error=error)
        return PartitionId(topic, partition), notice


def _functions(rd: ctypes.CDLL) -> Functions:
    named = (rd.message_timestamp, rd.message_headers, rd.header_get_all, rd.message_destroy)
    timestamp, headers, header, destroy = map(address_of, named)
    return Functions(timestamp, headers, header, destroy, np.zeros(4, np.int64))


def _joined(columns: Columns, runs: list[slice]) -> Columns:
    if len(runs) == 1:
        return Columns(*(column[runs[0]] for column in columns))
    return Columns(*(np.concatenate([column[rows] for rows in runs]) for column in columns))


def _text(spelled: bytes) -> str:
    return spelled.decode(errors="backslashreplace")
