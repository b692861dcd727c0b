"""Protobuf, with classes made from the registry's descriptors in place of generated ones."""

import base64
from datetime import UTC
from io import BytesIO
from typing import Any

from confluent_kafka.schema_registry import Schema
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, protobuf_to_decimal
from confluent_kafka.schema_registry.serde import SchemaId
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore[import-untyped]

from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.reader import WITHOUT_SUBJECT, SchemaReader


class ProtobufReader(SchemaReader):
    def __init__(self, client: Client, schema: Schema) -> None:
        self._pool = descriptor_pool.DescriptorPool()
        self._added: set[str] = set()
        for name, part in [*client.references(schema, "serialized").items(), ("default", schema)]:
            self._file = self._add(name, base64.b64decode(part.schema_str or "", validate=True))
        self._deserializers: dict[tuple[int, ...], Any] = {}

    def read(self, frame: bytes) -> Any:
        schema_id = SchemaId("PROTOBUF")
        schema_id.from_bytes(BytesIO(frame))
        indexes = tuple(schema_id.message_indexes or (0,))
        if indexes not in self._deserializers:
            self._deserializers[indexes] = ProtobufDeserializer(self._class_at(indexes), WITHOUT_SUBJECT)
        return _document(self._deserializers[indexes](frame))

    def _add(self, name: str, serialized: bytes) -> Any:
        file = descriptor_pb2.FileDescriptorProto.FromString(serialized)
        file.name = name
        if name not in self._added:
            self._added.add(name)
            for dependency in file.dependency:
                if dependency not in self._added:  # Google's and Confluent's own types are never references
                    self._add(dependency, descriptor_pool.Default().FindFileByName(dependency).serialized_pb)
            self._pool.Add(file)
        return file

    def _class_at(self, indexes: tuple[int, ...]) -> Any:
        """The indexes lead from the file's messages through their nested ones."""
        path, candidates = [self._file.package], self._file.message_type
        for index in indexes:
            if not 0 <= index < len(candidates):
                raise ValueError(f"the schema has no message number {index}")
            path.append(candidates[index].name)
            candidates = candidates[index].nested_type
        return message_factory.GetMessageClass(self._pool.FindMessageTypeByName(".".join(filter(None, path))))


def _document(message: Any) -> Any:
    """Protobuf's own conversion would leave out zeros, which are readings like any other."""
    descriptor = message.DESCRIPTOR
    if descriptor.full_name == "google.protobuf.Timestamp":
        return message.ToDatetime(UTC)
    if descriptor.full_name == "confluent.type.Decimal":
        return protobuf_to_decimal(message)
    if descriptor.file.name == "google/protobuf/wrappers.proto":
        return message.value
    return {
        field.name: _field(field, getattr(message, field.name))
        for field in descriptor.fields
        if not field.has_presence or message.HasField(field.name)
    }


def _field(field: Any, value: Any) -> Any:
    if field.message_type and field.message_type.GetOptions().map_entry:
        return {str(name): _item(field.message_type.fields_by_name["value"], value[name]) for name in sorted(value)}
    return [_item(field, item) for item in value] if field.is_repeated else _item(field, value)


def _item(field: Any, value: Any) -> Any:
    if field.enum_type:  # a state, and so not a channel
        known = field.enum_type.values_by_number.get(value)
        return known.name if known else f"#{value}"
    return _document(value) if field.message_type else value
