"""JSON Schema. Payloads are not validated: that is the producer's job, and would follow `$ref` to any address."""

from typing import Any

from confluent_kafka.schema_registry.json_schema import JSONDeserializer

from consumer.formats.json_format import parse_json
from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.reader import WITHOUT_SUBJECT, SchemaReader


class JsonReader(SchemaReader):
    def __init__(self, client: Client, schema_id: bytes) -> None:
        conf = {**WITHOUT_SUBJECT, "validate": False}
        self._deserializer = JSONDeserializer(None, schema_registry_client=client, conf=conf, json_decode=parse_json)
        self._deserializer(schema_id + b"null")  # has it fetch and parse the schema and its references
        self._id_length = len(schema_id)

    def read(self, frame: bytes) -> Any:
        return self._deserializer(frame)

    def read_quickly(self, frame: bytes) -> Any:
        return parse_json(frame[self._id_length :])
