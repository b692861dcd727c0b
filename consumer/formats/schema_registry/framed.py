"""Payloads and keys that name their schema, in their first bytes or in a header."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from consumer.formats.columns import attempt_each, blocks_of, candidates, groups_of, pick
from consumer.formats.documents import readings_in
from consumer.formats.format import Block, Format, KafkaRecord, Reading, UnreadableError, last_header
from consumer.model.readings import LARGEST_MESSAGE, Messages

if TYPE_CHECKING:
    from consumer.formats.schema_registry.schemas import Schemas

VALUE_HEADER, KEY_HEADER = "__value_schema_id", "__key_schema_id"

Properties = tuple[tuple[str, str], ...]

_ID_LENGTHS = {b"\x00": 5, b"\x01": 17}  # with the magic byte: a number, or a GUID


class Framed(Format):
    @staticmethod
    def recognises(payload: bytes) -> bool:
        return bool(_schema_id(payload))

    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        return readings_in(self.document_in(payload, record), self._options, record)

    def document_in(self, payload: bytes, record: KafkaRecord) -> Any:
        if not self._options.schema_registry:
            raise UnreadableError(
                "needs_registry", "it names a schema; give the input a `schema_registry` with a `url`"
            )
        frame = (record.header(VALUE_HEADER) or b"") + payload
        if not (schema_id := _schema_id(frame)):
            raise UnreadableError("malformed", "neither its first bytes nor a header hold a schema id")
        return schemas_at(self._options.schema_registry).read(schema_id, frame)

    def read_blocks(self, messages: Messages) -> list[Block]:
        if not self._options.schema_registry or self._options.expand:
            return []
        schemas, blocks = schemas_at(self._options.schema_registry), []
        frames = _frames(candidates(messages), messages, VALUE_HEADER)
        for schema_id, positions in groups_of(list(map(_schema_id, frames))).items():
            with suppress(UnreadableError):
                if schema_id:
                    documents, kept = attempt_each(schemas.reader(schema_id).read_quickly, pick(frames, positions))
                    blocks += blocks_of(documents, np.array(positions)[kept], messages, self._options)
        return blocks


def plain_keys(messages: Messages, properties: Properties) -> list[bytes | None]:
    """Return the keys without their frames. One that does not decode is an ordinary binary key, such as a long."""
    schemas, keys = schemas_at(properties), list(messages.keys)
    for index, frame in enumerate(_frames(keys, messages, KEY_HEADER)):
        if frame[:1] in _ID_LENGTHS and len(frame) <= LARGEST_MESSAGE:
            try:
                keys[index] = schemas.keys[_schema_id(frame), frame]
            except UnreadableError:
                continue
    return keys


@lru_cache(maxsize=64)
def schemas_at(properties: Properties) -> "Schemas":
    """Return the one connection to a registry, without using it."""
    from consumer.formats.schema_registry.schemas import Schemas  # which needs an extra

    return Schemas(dict(properties))


def _frames(payloads: Sequence[bytes | None], messages: Messages, header: str) -> list[bytes]:
    """A header holds exactly the bytes that would otherwise precede the payload."""
    return [
        (last_header(headers, header) or b"") + payload if payload and headers else payload or b""
        for payload, headers in zip(payloads, map(messages.headers, range(len(payloads))), strict=True)
    ]


def _schema_id(frame: bytes) -> bytes:
    length = _ID_LENGTHS.get(frame[:1], 0)
    return frame[:length] if len(frame) >= length else b""
