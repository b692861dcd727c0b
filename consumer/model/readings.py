"""Messages and the readings in them, as columns: a batch makes no Python object per reading."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumer.model.packed import take
from detectors.core.compiled import Floats, Integers
from detectors.vibration.burst import Burst, Flaw

Channels = tuple[str, ...]
Groups = tuple[Channels, ...]  # a series' channels, grouped by the reading that first brought them
LabelColumn = NDArray[np.object_]  # text, or None where a reading has none
Bursts = Mapping[str, Burst | Flaw]  # of one reading, by axis
Headers = Sequence[tuple[str, bytes | None]]

# The limits of docs/limits.md. A release may raise one, but never lower it.
LARGEST_MESSAGE = 4 * 1024 * 1024  # bytes of a value as sent: half of what a dead letter can hold
LARGEST_UNPACKED = 16 * 1024 * 1024  # bytes of a gzip value, once unpacked
DEEPEST = 16  # levels of objects and arrays in one reading
MOST_READINGS = 50_000  # in one message
MOST_FIELDS = 20_000  # in one reading, whether or not they are channels. Each item of an array is one
MOST_CHANNELS = 1024  # in one series
MOST_SAMPLES = 1 << 20  # of all the waveforms in one message
MOST_AXES = 16  # that share one field
MOST_MODES = 8  # in one series
LONGEST_KEY = 1024  # bytes
LONGEST_NAME = 1024  # characters of a field's dotted name

MISDATED = 366 * 86400.0  # seconds from its arrival, beyond which a reading's time is implausible


@dataclass(frozen=True, slots=True)
class Messages:
    """Messages of one partition, in order of offset."""

    keys: Sequence[bytes | None]
    values: Sequence[bytes | None]
    offsets: Integers
    timestamps: Floats  # the records' own, in Unix seconds
    headers: Callable[[int], Headers] = lambda _index: ()


class Presence(NamedTuple):
    """A source's own word that it has gone or come back. It applies before the readings of its message."""

    offset: int
    arrival: float
    key: bytes
    is_online: bool
    series: Mapping[bytes, Sequence[bytes]]  # that go with it, under its own key and those of its devices


@dataclass(frozen=True, slots=True)
class Readings:
    """Readings of one partition or file, in order of offset. Those of one message are never split up."""

    keys: Sequence[bytes]
    times: Floats  # Unix seconds, finite
    arrivals: Floats  # the Kafka records' timestamps; in a file, the same as `times`
    offsets: Integers
    shapes: Sequence[Channels]  # each set of channel names that occurs, in any order of names
    shape_of: Integers  # each reading's index into `shapes`
    values: Floats  # (n, the widest shape), in the order of the reading's shape. NaN pads, and stands for null
    labels: Mapping[str, LabelColumn] = field(default_factory=dict)  # fields that rules name, and that are no channels
    presences: Sequence[Presence] = ()  # in order of offset. `take` leaves them out
    bursts: NDArray[np.object_] | None = None  # each reading's `Bursts` or None, if any reading has them

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, indices: Integers) -> "Readings":
        return Readings(
            take(self.keys, indices),
            self.times[indices],
            self.arrivals[indices],
            self.offsets[indices],
            self.shapes,
            self.shape_of[indices],
            self.values[indices],
            {name: column[indices] for name, column in self.labels.items()},
            bursts=None if self.bursts is None else self.bursts[indices],
        )

    @classmethod
    def none(cls) -> "Readings":
        return cls([], np.zeros(0), np.zeros(0), np.zeros(0, np.int64), [], np.zeros(0, np.int64), np.zeros((0, 0)))

    @classmethod
    def of_one_shape(
        cls,
        keys: Sequence[bytes],
        times: Floats,
        arrivals: Floats,
        offsets: Integers,
        shape: Channels,
        values: Floats,
        labels: Mapping[str, LabelColumn] | None = None,
    ) -> "Readings":
        return cls(keys, times, arrivals, offsets, [shape], np.zeros(len(keys), np.int64), values, labels or {})


class Rejection(NamedTuple):
    """A message that cannot be read, and so belongs in the dead-letter topic."""

    message: int  # its index in the batch
    reason: str  # one of a few fixed words: it labels a metric
    detail: str


class Decoded(NamedTuple):
    readings: Readings
    rejections: list[Rejection]


def key_text(key: bytes) -> str:
    """Return a key as events, rules and metrics spell it."""
    return key.decode(errors="backslashreplace")


def key_bytes(text: str) -> bytes:
    """Return the key that is not UTF-8 and that `key_text` would spell like this."""
    return re.sub(rb"\\x([89a-f][0-9a-f])", lambda escape: bytes([int(escape[1], 16)]), text.encode(errors="replace"))
