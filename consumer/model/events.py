"""The events that Tailwatch publishes. `event.schema.json` describes them to readers."""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args
from urllib.parse import quote

import msgspec

EventKind = Literal["outlier", "change_point", "stuck", "silent", "recovered"]
KINDS: tuple[EventKind, ...] = get_args(EventKind)

_EPOCH = datetime.fromtimestamp(0, UTC)


class Channel(msgspec.Struct, frozen=True):
    name: str
    value: float | None
    expected: float | None
    low: float | None
    high: float | None
    share: float | None


class Source(msgspec.Struct, frozen=True):
    topic: str
    partition: int
    offset: int


class Event(msgspec.Struct, frozen=True, kw_only=True):
    schema: Literal[1] = 1
    id: str
    incident: str
    kind: EventKind
    key: str
    detector: str
    timestamp: str
    onset: str
    evp: float | None
    p_value: float | None
    summary: str
    channels: list[Channel]
    source: Source

    def to_json(self) -> bytes:
        return msgspec.json.encode(self)

    def headers(self) -> list[tuple[str, str]]:
        """Return the headers of CloudEvents' binary mode for Kafka."""
        return [
            ("ce_specversion", "1.0"),
            ("ce_id", self.id),
            ("ce_source", f"/tailwatch/{quote(self.source.topic, safe='')}/{self.source.partition}"),
            ("ce_type", f"tailwatch.{self.kind}"),
            ("ce_time", self.timestamp),
            ("ce_subject", self.key),
            ("content-type", "application/json"),
        ]


def identifier(*parts: object) -> str:
    """Return an id that depends on these parts alone."""
    return hashlib.blake2b(msgspec.msgpack.encode(parts), digest_size=8).hexdigest()


def iso_time(seconds: float) -> str:
    moment = _EPOCH + timedelta(milliseconds=round(seconds * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
