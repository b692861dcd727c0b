"""The compiled pass that copies librdkafka's messages into columns, and frees them."""

from typing import NamedTuple

import numpy as np

from consumer.kafka.native.pointers import byte_at, call_int32, call_int64, call_void, copy, record_at
from consumer.model.packed import END, NULL
from detectors.core.compiled import Integers, Records, inlined_kernel, kernel
from detectors.core.prefetch import prefetch
from detectors.core.table import Bytes

# rd_kafka_message_t, which rdkafka.h declares in public, on a 64-bit machine.
MESSAGE = np.dtype(
    [
        *[("error", "i4"), ("topic", "i8"), ("partition", "i4")],
        *[("value", "i8"), ("value_size", "i8"), ("key", "i8"), ("key_size", "i8"), ("offset", "i8")],
    ],
    align=True,
)
SIZE_FIELD = 8  # bytes

_LIKE_MESSAGES = np.zeros(0, MESSAGE)
_HEADERS, _NAME, _VALUE, _SIZE = range(4)  # the places in `Functions.answers`
_WORD = 8  # bytes
_AHEAD = 8  # messages
_AROUND = 192  # bytes on each side of a message, which hold librdkafka's own fields


class Functions(NamedTuple):
    """The addresses of those that each message needs."""

    timestamp: int
    headers: int
    header: int
    destroy: int
    answers: Integers  # (4,) where they write what they do not return


class Columns(NamedTuple):
    """A row for each message. Keys, values and headers are spans in an array of bytes."""

    keys: Integers
    values: Integers
    headers: Integers  # each as a name, END, the value's size, and the value
    offsets: Integers
    milliseconds: Integers

    @classmethod
    def empty(cls, rows: int) -> "Columns":
        keys, values, headers = np.empty((3, rows, 2), np.int64)
        return cls(keys, values, headers, np.empty(rows, np.int64), np.empty(rows, np.int64))


def compile_copying() -> None:
    """Or load it from the cache, so that it does not hold up the first batch."""
    nothing = np.empty(0, np.int64)
    copy_run(Functions(0, 0, 0, 0, nothing), nothing, Columns.empty(0), np.empty(0, np.uint8), 0)


@kernel
def copy_run(call: Functions, messages: Integers, columns: Columns, data: Bytes, at: int) -> tuple[int, int]:
    """Copy to `data[at:]` and free, up to an error, another partition, or a message that has no room.

    Return how many messages that was, and where their bytes stop.
    """
    topic = partition = 0
    for row in range(len(messages)):
        _prefetch_message(data, messages[min(row + _AHEAD, len(messages) - 1)])
        message = record_at(messages[row], _LIKE_MESSAGES)
        if message.error or (row and (message.topic != topic or message.partition != partition)):
            return row, at
        topic, partition = message.topic, message.partition
        after_key = _put_item(data, at, message.key, message.key_size, columns.keys[row])
        after_value = _put_item(data, after_key, message.value, message.value_size, columns.values[row])
        stop = _put_headers(data, after_value, call, messages[row])
        if stop > len(data):
            return row, at
        columns.headers[row, 0], columns.headers[row, 1] = after_value, stop
        columns.offsets[row] = message.offset
        columns.milliseconds[row] = call_int64(call.timestamp, (messages[row], 0))
        call_void(call.destroy, (messages[row],))
        at = stop
    return len(messages), at


@inlined_kernel
def _prefetch_message(data: Bytes, address: int) -> None:
    """Another core wrote it, and long ago. Any address is some row of an array of bytes."""
    prefetch(data, address - _address_of(data), -_AROUND, _AROUND)


@inlined_kernel
def _put(data: Bytes, at: int, address: int, size: int) -> int:
    """Like each below, write only what has room, and return where it would stop."""
    if size > 0 and at + size <= len(data):
        copy(_address_of(data) + at, address, size)
    return at + size


@inlined_kernel
def _put_item(data: Bytes, at: int, address: int, size: int, span: Integers) -> int:
    stop = _put(data, at, address, size if address else 0)
    span[0], span[1] = at, stop if address else at + NULL
    if stop < len(data):
        data[stop] = END
    return stop + 1


@inlined_kernel
def _put_headers(data: Bytes, at: int, call: Functions, message: int) -> int:
    answers, places = call.answers, _address_of(call.answers)
    if call_int32(call.headers, (message, places + _WORD * _HEADERS)):
        return at
    name, value, size, index = places + _WORD * _NAME, places + _WORD * _VALUE, places + _WORD * _SIZE, 0
    while not call_int32(call.header, (answers[_HEADERS], index, name, value, size)):
        name_size = 1
        while byte_at(answers[_NAME] + name_size - 1) != END:
            name_size += 1
        if not answers[_VALUE]:
            answers[_SIZE] = NULL
        at = _put(data, _put(data, at, answers[_NAME], name_size), size, SIZE_FIELD)
        at = _put(data, at, answers[_VALUE], max(answers[_SIZE], 0))
        index += 1
    return at


@inlined_kernel
def _address_of(array: Records) -> int:
    return int(np.int64(array.ctypes.data))
