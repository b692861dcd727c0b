"""Kafka Connect's JSON with `schemas.enable`: a payload beside the schema that gives its logical types."""

import base64
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from consumer.formats import logical_types
from consumer.formats.documents import readings_in
from consumer.formats.format import KafkaRecord, Reading, UnreadableError
from consumer.formats.json_format import JsonFormat, parse_json
from consumer.formats.leaves import key_in
from consumer.formats.subsets import subset
from consumer.model.readings import DEEPEST


class Connect(JsonFormat):
    @staticmethod
    def describes(document: Any) -> bool:
        return (
            type(document) is dict
            and document.keys() == {"schema", "payload"}
            and (document["schema"] is None or type(document["schema"]) is dict)
        )

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        if not self.describes(document):
            raise UnreadableError("malformed", "a Connect envelope has exactly `schema` and `payload`")
        if document["payload"] is None:  # a tombstone
            return
        record = self._with_plain_key(record)
        for reading in readings_in(_unwrapped(document), self._options, record):
            yield reading if reading.key else reading._replace(key=record.key)

    def _with_plain_key(self, record: KafkaRecord) -> KafkaRecord:
        try:
            envelope = parse_json(record.key) if record.key and record.key.startswith(b"{") else None
            if not self.describes(envelope):
                return record
            key = key_in(_unwrapped(envelope))
        except UnreadableError:
            return record
        return KafkaRecord(replace(subset(record.messages, np.array([record.position])), keys=[key]), 0)


def _unwrapped(envelope: Any) -> Any:
    try:
        return _typed(envelope["payload"], envelope["schema"], 0)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise UnreadableError("malformed", "the payload does not fit its Connect schema") from None


def _typed(value: Any, schema: Any, depth: int) -> Any:
    if value is None or schema is None or depth > DEEPEST:  # flattening rejects what lies deeper
        return value
    name, kind = schema.get("name"), schema.get("type")
    if name == logical_types.DECIMAL and type(value) is str:  # `decimal.format: NUMERIC` writes a number
        return logical_types.decimal(base64.b64decode(value, validate=True), int(schema["parameters"]["scale"]))
    if name == logical_types.VARIABLE_SCALE_DECIMAL and type(value) is dict:
        return logical_types.decimal(base64.b64decode(value["value"], validate=True), int(value["scale"]))
    if type(name) is str and name in logical_types.TIMESTAMPS:
        return logical_types.moment(value, logical_types.TIMESTAMPS[name])
    if name in logical_types.TEXT_TIMESTAMPS:
        return logical_types.text_moment(value)
    if name in logical_types.CALENDAR_PARTS or (kind == "bytes" and type(value) is str):
        return str(value).encode()  # fit for a key, and never a channel
    if kind == "struct":
        schemas = {field["field"]: field for field in schema.get("fields", ())}
        return {field: _typed(item, schemas.get(field), depth + 1) for field, item in value.items()}
    if kind == "array":
        return [_typed(item, schema.get("items"), depth + 1) for item in value]
    if kind == "map":  # pairs, unless the keys are strings
        pairs = value.items() if type(value) is dict else value
        return {str(field): _typed(item, schema.get("values"), depth + 1) for field, item in pairs}
    return value
