"""A named, versioned part of a series' record, and the live state that it is saved from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import msgspec

from consumer.errors import TailwatchError
from detectors.core.compiled import Integers

Bodies = dict[str, Any]  # of one series, by section. That of an unknown section is a `Stored`


class NewerStateError(TailwatchError):
    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(
            f"The stored state has version {found} of {what}, and this Tailwatch reads up to version {known}. "
            "Nothing was overwritten. Run the newer Tailwatch again, or start afresh with another group."
        )


class Stored(msgspec.Struct, array_like=True, gc=False):
    """A section as a record holds it."""

    version: int
    body: msgspec.Raw


@dataclass(frozen=True)
class Section:
    """What a release has stored must open in every later one: a new `version` brings an upgrade, which stays."""

    name: str
    body: Any  # its type, for msgspec
    version: int = 1
    upgrades: Mapping[int, Callable[[Any], Any]] = field(default_factory=dict)  # from each version to the next
    fits: Callable[[Any, int], bool] = lambda _body, _channels: True  # a series with this many channels

    def decode(self, stored: Stored) -> Any:
        """Return the body in today's version. Raises `NewerStateError`, or `ValueError` if it is damaged."""
        if stored.version == self.version:
            return self._decoder.decode(stored.body)
        if stored.version > self.version:
            raise NewerStateError(f"the section {self.name!r}", stored.version, self.version)
        if stored.version < 1:
            raise ValueError(f"there is no version {stored.version} of {self.name}")
        body = msgspec.msgpack.decode(stored.body)
        for version in range(stored.version, self.version):
            body = self.upgrades[version](body)
        return self._decoder.decode(msgspec.msgpack.encode(body))

    @cached_property
    def _decoder(self) -> msgspec.msgpack.Decoder[Any]:
        return msgspec.msgpack.Decoder(self.body)


class SectionState(Protocol):
    """One section of every series in a table, a row each. A new or dropped row stands for a series just begun."""

    def grow(self, rows: int) -> None:
        """Make room for this many rows."""

    def drop(self, rows: Integers) -> None: ...

    def save(self, rows: Integers) -> Sequence[Any]:
        """Return each row's body."""

    def load(self, rows: Integers, bodies: Sequence[Any]) -> Sequence[int]:
        """Go on from bodies that may have been saved under another rule. Return the rows that lost a model."""

    def sizes(self, rows: Integers) -> Integers | int:
        """Return about how many bytes each row's body takes."""
