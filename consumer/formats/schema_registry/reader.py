"""The interface of the three kinds of schema."""

from typing import Any

# Without a subject, a deserializer asks the registry for nothing but the writer's schema, and runs no rules.
WITHOUT_SUBJECT = {"subject.name.strategy": lambda _context, _record_name: None}


class SchemaReader:
    """Reads the frames of one schema. Making one fetches all that it needs from the registry."""

    def read(self, frame: bytes) -> Any:
        """Return the document, as confluent-kafka's deserializer reads it. A broken frame may raise anything."""
        raise NotImplementedError

    def read_quickly(self, frame: bytes) -> Any:
        """Return the same, without what the deserializer works out anew for each message."""
        return self.read(frame)
