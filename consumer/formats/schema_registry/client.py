"""confluent-kafka's registry client, made to tell a missing schema from a registry that cannot answer."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.error import SchemaRegistryError

from consumer.config.registry import client_properties
from consumer.formats.format import RetryLaterError, UnreadableError
from consumer.secrets import redact

_NOT_FOUND = (40401, 40402, 40403)  # subject, version, schema. A bare 404 means that the URL is wrong


class Client(SchemaRegistryClient):
    def __init__(self, properties: Mapping[str, str]) -> None:
        super().__init__(client_properties(properties))
        self._hosts = ", ".join(urlsplit(url.strip()).netloc.rpartition("@")[2] for url in properties["url"].split(","))

    def get_schema(self, *arguments: Any, **named: Any) -> Any:
        return self._ask(super().get_schema, arguments, named)

    def get_schema_by_guid(self, *arguments: Any, **named: Any) -> Any:
        return self._ask(super().get_schema_by_guid, arguments, named)

    def get_version(self, *arguments: Any, **named: Any) -> Any:
        return self._ask(super().get_version, arguments, named)

    def references(self, schema: Schema, fmt: str | None = None) -> dict[str, Schema]:
        """Return all that a schema refers to by name, each after those that it refers to itself."""
        return dict(self._references(schema, fmt, set()))

    def _references(self, schema: Schema, fmt: str | None, seen: set[str]) -> Iterator[tuple[str, Schema]]:
        for reference in schema.references or ():
            if reference.name and reference.name not in seen:
                seen.add(reference.name)
                referred = self.get_version(reference.subject, reference.version, True, fmt).schema
                yield from self._references(referred, fmt, seen)
                yield reference.name, referred

    def _ask(self, request: Callable[..., Any], arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        try:
            return request(*arguments, **named)
        except SchemaRegistryError as error:
            status = error.http_status_code
            if error.error_code in _NOT_FOUND:
                raise UnreadableError("unknown_schema", f"the registry has no schema {arguments[0]}") from None
            # The answer's text is left out, since it may repeat the request's credentials.
            problem = f"refused the credentials (HTTP {status})" if status in (401, 403) else f"answered HTTP {status}"
        except Exception as error:
            problem = f"gave no usable answer ({type(error).__name__}: {error!s})"
        raise RetryLaterError(redact(f"the schema registry at {self._hosts} {problem}")[:400])
