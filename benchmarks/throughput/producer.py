"""A producer that leaves the cores to the worker: one call to librdkafka sends a whole column of messages."""

import ctypes
from collections.abc import Iterable
from ctypes import c_char_p, c_int, c_int32, c_void_p
from typing import NamedTuple

import numpy as np

from benchmarks.workload import TIMEOUT, BenchmarkError
from consumer.kafka.native import librdkafka
from consumer.kafka.native.copying import MESSAGE
from consumer.model.packed import Packed
from detectors.core.compiled import Records

_PRODUCER, _COPY_VALUES, _BLOCK_IF_FULL = 0, 2, 4
_OUTGOING = np.dtype([*((name, MESSAGE[name]) for name in MESSAGE.names or ()), ("private", "i8")], align=True)
_PROTOTYPES = {
    "topic_new": (c_void_p, c_void_p, c_char_p, c_void_p),
    "topic_destroy": (None, c_void_p),
    "produce_batch": (c_int, c_void_p, c_int32, c_int, c_void_p, c_int),
    "flush": (c_int, c_void_p, c_int),
}


class Outgoing(NamedTuple):
    messages: Records  # which point into the two columns
    keys: Packed[bytes]
    values: Packed[bytes]

    @classmethod
    def of(cls, pairs: Iterable[tuple[bytes, bytes]]) -> "Outgoing":
        keys, values = (Packed.of(column)[:] for column in zip(*pairs, strict=True))
        messages = np.zeros(len(keys), _OUTGOING)
        for name, column in (("key", keys), ("value", values)):
            messages[name], messages[f"{name}_size"] = column.data.ctypes.data + column.spans[:, 0], column.sizes
        return cls(messages, keys, values)


class LightProducer:
    """One request at a time keeps the order. Each message's Kafka timestamp is the time of its `send`."""

    def __init__(self, brokers: str, topic: str, **settings: str) -> None:
        self._rd = rd = librdkafka.load()
        librdkafka.declare(rd, _PROTOTYPES)
        conf, complaint = rd.conf_new(), ctypes.create_string_buffer(512)
        fixed = {"bootstrap.servers": brokers, "max.in.flight": "1", "queue.buffering.max.messages": "500000"}
        for name, value in (fixed | settings).items():
            if rd.conf_set(conf, name.encode(), value.encode(), complaint, len(complaint)):
                raise BenchmarkError(complaint.value.decode())
        self._client = rd.new(_PRODUCER, conf, complaint, len(complaint))
        self._topic = rd.topic_new(self._client, topic.encode(), None)

    def send(self, partition: int, messages: Records) -> None:
        flags = _COPY_VALUES | _BLOCK_IF_FULL
        if self._rd.produce_batch(self._topic, partition, flags, messages.ctypes.data, len(messages)) < len(messages):
            raise BenchmarkError(f"librdkafka refused a message, with error {messages['error'].min()}.")

    def close(self) -> None:
        unfinished = self._rd.flush(self._client, int(1000 * TIMEOUT))
        self._rd.topic_destroy(self._topic)
        self._rd.destroy(self._client)
        if unfinished:
            raise BenchmarkError("Kafka did not take the whole workload.")
