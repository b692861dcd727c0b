"""JSON Schema. Payloads are not validated: that is the producer's job, and would follow `$ref` to any address."""

from typing import Any

from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.json_schema import JSONDeserializer

from consumer.formats.json_format import parse_json
from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.reader import WITHOUT_SUBJECT, Reader


class JsonReader(Reader):
    def __init__(self, client: Client, schema: Schema, id_length: int) -> None:
        client.references(schema)  # the deserializer will want them
        conf = {**WITHOUT_SUBJECT, "validate": False}
        self._deserializer = JSONDeserializer(None, schema_registry_client=client, conf=conf, json_decode=parse_json)
        self._id_length = id_length

    def read(self, frame: bytes) -> Any:
        return self._deserializer(frame)

    def read_quickly(self, frame: bytes) -> Any:
        return parse_json(frame[self._id_length :])
