"""The events that Tailwatch publishes. `event.schema.json` describes them to readers."""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import Literal, get_args
from urllib.parse import quote

import msgspec
from msgspec import UNSET, UnsetType

SignalKind = Literal["outlier", "change_point", "stuck", "silent", "recovered"]
ConditionKind = Literal["limit", "invalid", "wear", "unlike_peers", "defect"]  # each lasts until it is `cleared`
EventKind = Literal[SignalKind, ConditionKind, "cleared"]
SIGNAL_KINDS: tuple[EventKind, ...] = get_args(SignalKind)
KINDS: tuple[EventKind, ...] = get_args(EventKind)

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
Part = Literal["outer_race", "inner_race", "ball", "cage"]  # as `detectors` has it, which `--help` must not import
Side = Literal["high", "low"]
SIDES: tuple[Side, ...] = get_args(Side)

_EPOCH = datetime.fromtimestamp(0, UTC)


class Channel(msgspec.Struct, frozen=True):
    name: str
    value: float | None
    expected: float | None = None
    low: float | None = None
    high: float | None = None
    share: float | None = None
    unit: str | UnsetType = UNSET
    tag: str | UnsetType = UNSET  # the key that it comes from, in an asset


class Source(msgspec.Struct, frozen=True):
    topic: str
    partition: int
    offset: int


class Limit(msgspec.Struct, frozen=True):
    channel: str
    side: Side
    value: float
    zone: str | UnsetType = UNSET  # of ISO 20816, that the channel is now in


class Harmonic(msgspec.Struct, frozen=True):
    frequency: float
    decibels: float  # above the noise around it


class Defect(msgspec.Struct, frozen=True):
    """A damaged part, and the evidence of one burst. An event that clears it has none."""

    bearing: str
    part: Part
    frequency: float | UnsetType = UNSET  # Hz
    expected: float | UnsetType = UNSET  # by the bearing's geometry, at the stated speed
    axis: str | UnsetType = UNSET
    band: tuple[int, int] | UnsetType = UNSET  # whose envelope shows it
    harmonics: list[Harmonic] | UnsetType = UNSET
    share: float | UnsetType = UNSET  # of the band's energy
    growth: float | UnsetType = UNSET  # of the strikes, since the part was named


class TimeToLimit(msgspec.Struct, frozen=True):
    """When a wearing channel will reach its limit, in seconds, with an 80% range. None where it cannot be told."""

    channel: str
    limit: float
    seconds: float | None
    earliest: float | None
    latest: float | None


class Peers(msgspec.Struct, frozen=True):
    group: str
    machines: int  # that were compared, this one among them


class Event(msgspec.Struct, frozen=True, kw_only=True):
    """A field that is unset stays out of the JSON, so a feature that is not configured changes no event."""

    schema: Literal[1] = 1
    id: str
    incident: str
    kind: EventKind
    key: str
    detector: str
    timestamp: str
    onset: str
    evp: float | None = None
    p_value: float | None = None
    summary: str
    channels: list[Channel]
    source: Source
    severity: Severity | UnsetType = UNSET
    mode: str | UnsetType = UNSET
    limit: Limit | UnsetType = UNSET
    health: float | UnsetType = UNSET
    time_to_limit: TimeToLimit | UnsetType = UNSET
    peers: Peers | UnsetType = UNSET
    defect: Defect | UnsetType = UNSET

    @property
    def blamed(self) -> Channel | None:
        return max(self.channels, key=lambda channel: channel.share or 0.0, default=None)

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
