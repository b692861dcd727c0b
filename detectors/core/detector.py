"""The one interface that every detector implements."""

import hashlib
import math
from typing import Any, ClassVar

import msgspec

from detectors.core.compiled import Floats
from detectors.core.scores import Batch, Scores

WEEK = 7 * 86400.0

State = Any  # a NamedTuple of arrays, each with one row per series


class Detector(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A method and its settings. It holds no state, so one instance serves any number of series.

    A subclass declares its settings as fields, and refuses bad ones in `__post_init__` with a
    `ValueError` that names the setting.
    """

    name: ClassVar[str]  # its `type` in a config
    state_version: ClassVar[int] = 1  # raised whenever the layout or the meaning of the state changes
    tunable: ClassVar[frozenset[str]] = frozenset({"false_alarm_every"})  # changing these keeps what was learned

    false_alarm_every: float = WEEK  # seconds

    def __post_init__(self) -> None:
        if not 0 < self.false_alarm_every < math.inf:
            raise ValueError(f"false_alarm_every must be a positive time, not {self.false_alarm_every}")

    def allocate(self, series: int, channels: int) -> State:
        """Return zeroed state, which stands for series that have seen nothing.

        Only shapes may depend on the settings and on `channels`, never dtypes: each new dtype
        would compile the kernels again.
        """
        raise NotImplementedError

    def step(self, state: State, batch: Batch, scores: Scores) -> None:
        """Score a batch, then learn from it, one reading after the other.

        The outcome for a series depends on its own readings alone, however they are batched.
        """
        raise NotImplementedError

    def progress(self, state: State) -> Floats:
        """Return how far each series is through its warm-up, from 0 to 1."""
        raise NotImplementedError

    def named_channels(self) -> tuple[str, ...]:
        """Return the channels that the settings ask for, in the order that `step` takes them. None means any."""
        return ()

    def most_channels(self) -> int:
        """Return how many channels one model can take. The service splits a wider series."""
        return 64

    def across_pauses(self) -> "Detector":
        """Return the detector for a series whose gaps are planned: time off, in another mode or at another load."""
        return self

    def upgrade_state(self, version: int, state: bytes, channels: int) -> bytes | None:
        """Turn one series' state of an earlier `version` into that of the next: its rows of each array, end to end.

        None means that there is no way, and the series warms up again.
        """
        return None

    def fingerprint(self) -> bytes:
        """Return a digest that two detectors share if each can continue from the other's state."""
        shape = {name: value for name, value in msgspec.to_builtins(self).items() if name not in self.tunable}
        return hashlib.blake2b(msgspec.json.encode([self.name, shape], order="sorted"), digest_size=8).digest()
