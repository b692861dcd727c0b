"""Avro, whose logical types arrive as `datetime` and `Decimal`."""

import json
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import fastavro
from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.avro import AvroDeserializer

from consumer.formats import logical_types
from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.reader import WITHOUT_SUBJECT, SchemaReader

_NANOSECONDS = ("timestamp-nanos", "local-timestamp-nanos")
# By Avro type, and by logical type or Connect name. fastavro keeps one table of these for the process.
_CONVERSIONS: dict[tuple[str, str], Callable[[Any], Any]] = {
    **{("long", name): partial(logical_types.moment, per_second=10**9) for name in _NANOSECONDS},
    **{
        ("long", name): partial(logical_types.moment, per_second=size)
        for name, size in logical_types.TIMESTAMPS.items()
    },
    **{("string", name): logical_types.text_moment for name in logical_types.TEXT_TIMESTAMPS},
    **{
        (kind, name): lambda part: str(part).encode()
        for kind in ("int", "long")
        for name in logical_types.CALENDAR_PARTS
    },
    ("record", logical_types.VARIABLE_SCALE_DECIMAL): lambda parts: logical_types.decimal(
        parts["value"], parts["scale"]
    ),
}


def _convert(conversion: Callable[[Any], Any], value: Any, *_schemas: Any) -> Any:
    return conversion(value)


fastavro.read.LOGICAL_READERS.update({"-".join(kind): partial(_convert, each) for kind, each in _CONVERSIONS.items()})


class AvroReader(SchemaReader):
    def __init__(self, client: Client, schema: Schema, id_length: int) -> None:
        named: dict[str, Any] = {}
        self._has_connect_types = False
        for part in [*client.references(schema).values(), schema]:
            self._schema = fastavro.parse_schema(
                json.loads(part.schema_str or "", object_hook=self._with_logical_type), named
            )
        _takes_bytes(self._schema, named, ())
        self._deserializer = AvroDeserializer(client, conf=WITHOUT_SUBJECT)
        self._id_length = id_length

    def read(self, frame: bytes) -> Any:
        return self.read_quickly(frame) if self._has_connect_types else self._deserializer(frame)

    def read_quickly(self, frame: bytes) -> Any:
        return fastavro.schemaless_reader(BytesIO(frame[self._id_length :]), self._schema, None)

    def _with_logical_type(self, schema: dict[str, Any]) -> dict[str, Any]:
        """Debezium names its types in a property that Avro does not know, so the deserializer would pass them by."""
        if "logicalType" in schema or (str(schema.get("type")), str(schema.get("connect.name"))) not in _CONVERSIONS:
            return schema
        self._has_connect_types = True
        return schema | {"logicalType": schema["connect.name"]}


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
