"""Avro, whose logical types arrive as `datetime` and `Decimal`."""

import json
from io import BytesIO
from typing import Any

import fastavro
from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.avro import AvroDeserializer

from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.reader import WITHOUT_SUBJECT, SchemaReader


class AvroReader(SchemaReader):
    def __init__(self, client: Client, schema: Schema, id_length: int) -> None:
        named: dict[str, Any] = {}
        for part in [*client.references(schema).values(), schema]:
            self._schema = fastavro.parse_schema(json.loads(part.schema_str or ""), named)
        _takes_bytes(self._schema, named, ())
        self._deserializer = AvroDeserializer(client, conf=WITHOUT_SUBJECT)
        self._id_length = id_length

    def read(self, frame: bytes) -> Any:
        return self._deserializer(frame)

    def read_quickly(self, frame: bytes) -> Any:
        return fastavro.schemaless_reader(BytesIO(frame[self._id_length :]), self._schema, None)


def _takes_bytes(schema: Any, named: dict[str, Any], within: tuple[str, ...]) -> bool:
    """Tell whether each value takes a byte, and refuse a schema under which a small message can exhaust memory.

    fastavro bounds neither its recursion nor the length of an array.
    """
    if isinstance(schema, str):
        if schema in within:
            raise ValueError(f"{schema} contains itself")
        return _takes_bytes(named[schema], named, within) if schema in named else schema != "null"
    if isinstance(schema, list):
        for branch in schema:
            _takes_bytes(branch, named, within)
        return True
    if "fields" in schema:
        return sum(_takes_bytes(field["type"], named, (*within, schema["name"])) for field in schema["fields"]) > 0
    if schema["type"] == "array" and not _takes_bytes(schema["items"], named, within):
        raise ValueError("it has an array of empty items")
    if schema["type"] == "map":
        _takes_bytes(schema["values"], named, within)
    return bool(schema["type"] != "null" and schema.get("size") != 0)
