"""The interface that every message format implements."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

from consumer.errors import TailwatchError
from consumer.formats.options import Options
from consumer.model.readings import MOST_READINGS, Bursts, Channels, Headers, LabelColumn, Messages
from consumer.state.births import Births
from detectors.core.compiled import Floats, Integers

Reason = Literal[
    "malformed",
    "no_numbers",
    "no_key",
    "bad_time",
    "no_birth",
    "needs_registry",
    "unknown_schema",
    "bad_schema",
    "too_large",
    "too_deep",
    "too_many_readings",
    "too_many_fields",
    "too_many_channels",
    "too_many_samples",
    "key_too_long",
    "name_too_long",
]

SOLE_CHANNEL = "value"  # of a number that has no field name
FEWEST = 8  # messages that repay a block


class UnreadableError(Exception):
    """A message gives no readings. The reason labels a metric, and the detail goes to the dead letter."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class RetryLaterError(TailwatchError):
    """A service that decoding needs cannot be used now. Nothing of the batch was read: decode it again later."""


class Reading(NamedTuple):
    values: dict[str, float]  # NaN for what the source marks as bad
    time: float | None = None  # Unix seconds; None takes the record's timestamp
    key: bytes | None = None  # None takes the message's key
    labels: Mapping[str, str] = MappingProxyType({})
    bursts: Bursts | None = None


class KafkaRecord(NamedTuple):
    """What Kafka holds about a payload."""

    messages: Messages
    position: int
    births: Births | None = None  # of its partition

    @property
    def key(self) -> bytes | None:
        return self.messages.keys[self.position]

    @property
    def time(self) -> float:
        return self.messages.timestamps.item(self.position)

    @property
    def offset(self) -> int:
        return self.messages.offsets.item(self.position)

    def header(self, name: str) -> bytes | None:
        return last_header(self.messages.headers(self.position), name)


class Block(NamedTuple):
    """Readings of the same channels, as columns. A message has all its readings in blocks, or none."""

    messages: Integers  # indices into the batch, in order
    shape: Channels  # sorted
    values: Floats
    times: Floats | None = None
    keys: Sequence[bytes] | None = None
    labels: Mapping[str, LabelColumn] = MappingProxyType({})
    places: Integers | None = None  # within their messages, if one may hold several. Each then has a key and a time


class Format:
    """Reads payloads. What a message gives depends on no other, except on the births that `KafkaRecord` holds."""

    def __init__(self, options: Options) -> None:
        self._options = options

    @staticmethod
    def recognises(payload: bytes) -> bool:
        """Tell `auto` whether a payload is in this format, and so is not JSON."""
        return False

    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        """Return a message's readings, if any, or raise `UnreadableError`. This defines the format."""
        raise NotImplementedError

    def read_blocks(self, messages: Messages) -> list[Block]:
        """Return, faster, what `read` would for any of these messages. Those left out then go to `read`."""
        return []


def last_header(headers: Headers, name: str) -> bytes | None:
    """A header may be repeated, and Kafka's own clients then take the last."""
    for found, value in reversed(headers):
        if found == name:
            return value
    return None


def check_reading_count(count: int) -> None:
    if count > MOST_READINGS:
        raise UnreadableError("too_many_readings", f"more than {MOST_READINGS} readings in one message")
