"""The schemas of one registry, each fetched once and kept as a reader."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast
from uuid import UUID

from confluent_kafka.schema_registry import Schema

from consumer.formats.format import RetryLaterError, UnreadableError
from consumer.formats.leaves import key_in
from consumer.formats.memo import Memo
from consumer.formats.schema_registry.avro import AvroReader
from consumer.formats.schema_registry.client import Client
from consumer.formats.schema_registry.json_schema import JsonReader
from consumer.formats.schema_registry.protobuf import ProtobufReader
from consumer.formats.schema_registry.reader import SchemaReader
from consumer.secrets import redact

_REFUSALS_LAST = 30.0  # seconds, so that a flood of bad frames is not a flood of requests
_MOST_REFUSALS = 10_000
_NO_IDS = (b"", bytes(5))  # ids count from 1, and a small binary number begins with zeros
_LAST_ID = (2**31 - 1).to_bytes(5)
_OBJECT = re.compile(r"<[\w.]+ object at 0x\w+>")  # its address would make each dead letter of one message differ


class Schemas:
    def __init__(self, properties: Mapping[str, str]) -> None:
        self._client = Client(properties)
        # A client caches by id alone, and some registries refuse the binary form for other kinds of schema.
        self._binary_client = Client(properties)
        self._readers: dict[bytes, SchemaReader] = {}
        self._refusals: dict[bytes, UnreadableError] = {}
        self._refusals_since = time.monotonic()
        self.keys = Memo[tuple[bytes, bytes]](lambda pair: key_in(self.read(*pair)), lambda pair: len(pair[1]) + 100)

    def read(self, schema_id: bytes, frame: bytes) -> Any:
        reader = self.reader(schema_id)
        try:
            return reader.read(frame)
        except (RetryLaterError, UnreadableError):
            raise
        except Exception as error:  # the three libraries have no error in common
            raise UnreadableError("malformed", f"it does not fit its schema ({_text(error)})") from None

    def reader(self, schema_id: bytes) -> SchemaReader:
        """Raises `UnreadableError` if the schema is at fault, and `RetryLaterError` if the registry is."""
        if reader := self._readers.get(schema_id):
            return reader
        if time.monotonic() > self._refusals_since + _REFUSALS_LAST or len(self._refusals) > _MOST_REFUSALS:
            self._refusals, self._refusals_since = {}, time.monotonic()
        if schema_id not in self._refusals:
            try:
                return self._readers.setdefault(schema_id, self._fetch(schema_id))
            except UnreadableError as error:
                self._refusals[schema_id] = UnreadableError(error.reason, error.detail)
        raise UnreadableError(self._refusals[schema_id].reason, self._refusals[schema_id].detail)

    def greet(self) -> None:
        """Ask for a schema that cannot exist. Raises `RetryLaterError` unless a registry answers that it does not."""
        with suppress(UnreadableError):
            _schema(self._client, _LAST_ID, None)

    def _fetch(self, schema_id: bytes) -> SchemaReader:
        if schema_id in _NO_IDS:
            raise UnreadableError("unknown_schema", "no schema has the id 0")
        schema = _schema(self._client, schema_id, None)
        try:
            if schema.schema_type == "PROTOBUF":
                return ProtobufReader(self._binary_client, _schema(self._binary_client, schema_id, "serialized"))
            if schema.schema_type == "JSON":
                return JsonReader(self._client, schema_id)
            return AvroReader(self._client, schema, len(schema_id))
        except (RetryLaterError, UnreadableError):
            raise
        except Exception as error:
            raise UnreadableError("bad_schema", f"its schema cannot be used ({_text(error)})") from None


def _schema(client: Client, schema_id: bytes, fmt: str | None) -> Schema:
    if schema_id[0] == 0:
        schema = client.get_schema(int.from_bytes(schema_id), fmt=fmt)
    else:
        schema = client.get_schema_by_guid(str(UUID(bytes=schema_id[1:])), fmt=fmt)
    if not schema.schema_str:
        raise RetryLaterError("what answers at the schema registry's URL gives no schemas")
    return cast(Schema, schema)


def _text(error: Exception) -> str:
    return redact(_OBJECT.sub("the message", f"{type(error).__name__}: {error}"))[:200]
