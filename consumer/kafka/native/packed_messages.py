"""Messages of one partition as columns, which stand in for a list of confluent-kafka's."""

import sys
from collections.abc import Sequence
from typing import overload

from confluent_kafka import TIMESTAMP_CREATE_TIME, Message

from consumer.kafka.native.copying import SIZE_FIELD, Columns
from consumer.model.packed import END, NULL, Packed
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Messages
from detectors.core.table import Bytes


class PackedMessages(Sequence[Message]):
    """A `Message` is made only when it is asked for, as for a dead letter."""

    def __init__(self, partition_id: PartitionId, data: Bytes, columns: Columns) -> None:
        self._partition_id = partition_id
        self._data = data
        self._columns = columns
        self._keys: Packed[bytes | None] = Packed(data, columns.keys)
        self._values: Packed[bytes | None] = Packed(data, columns.values)

    def __len__(self) -> int:
        return len(self._keys)

    @overload
    def __getitem__(self, index: int) -> Message: ...
    @overload
    def __getitem__(self, index: slice) -> "PackedMessages": ...
    def __getitem__(self, index: int | slice) -> "Message | PackedMessages":
        if isinstance(index, slice):
            rows = Columns(*(column[index].copy() for column in self._columns))
            return PackedMessages(self._partition_id, self._data, rows)
        return Message(
            topic=self._partition_id.topic,
            partition=self._partition_id.partition,
            offset=self._columns.offsets.item(index),
            key=self._keys[index],
            value=self._values[index],
            headers=[*self._headers(index)] or None,
            timestamp=(TIMESTAMP_CREATE_TIME, self._columns.milliseconds.item(index)),
        )

    def as_columns(self) -> Messages:
        offsets, timestamps = self._columns.offsets, self._columns.milliseconds / 1000
        return Messages(self._keys, self._values, offsets, timestamps, self._headers)

    def _headers(self, index: int) -> list[tuple[str, bytes | None]]:
        start, stop = self._columns.headers[index].tolist()
        text, headers, at = self._data[start:stop].tobytes(), [], 0
        while at < len(text):
            name = text[at : text.index(END, at)]
            at += len(name) + 1 + SIZE_FIELD
            size = int.from_bytes(text[at - SIZE_FIELD : at], sys.byteorder, signed=True)
            headers.append((name.decode(errors="backslashreplace"), None if size == NULL else text[at : at + size]))
            at += max(size, 0)
        return headers
