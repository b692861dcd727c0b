"""The interface that every message format implements."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from consumer.errors import TailwatchError
from consumer.readings import Channels
from detectors.compiled import Floats, Integers

Reason = Literal["malformed", "no_numbers", "bad_time", "too_deep", "too_many_channels", "key_too_long"]


class UnreadableError(Exception):
    """A message gives no readings. The reason labels a metric, and the detail goes to the dead letter."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


class RetryLaterError(TailwatchError):
    """A service that decoding needs cannot be used now. Nothing of the batch was read: decode it again later."""


class Reading(NamedTuple):
    values: dict[str, float]
    time: float | None = None  # Unix seconds; None takes the record's timestamp
    key: bytes | None = None  # None takes the message's key


class Block(NamedTuple):
    """Messages that each hold one reading of the same channels, as columns."""

    messages: Integers  # indices into the batch, ascending
    shape: Channels  # sorted
    values: Floats
    times: Floats | None = None
    keys: Sequence[bytes] | None = None


class Format:
    """Reads payloads. What a payload gives never depends on any other."""

    def read(self, payload: bytes) -> list[Reading]:
        """Return a message's readings, or raise `UnreadableError`. This defines the format."""
        raise NotImplementedError

    def read_blocks(self, payloads: Sequence[bytes | None]) -> list[Block]:
        """Return, faster, what `read` would for any of these messages. Those left out then go to `read`."""
        return []
