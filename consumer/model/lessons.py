"""What the closing of an incident teaches its machine."""

import math
from typing import NamedTuple

import msgspec

from consumer.model.incidents import Cause

LEVEL, VALUE, STUCK = "level", "value", "stuck"  # aspects that have rules of their own
_LARGER = 1.5  # noise moves the size of an event that is just past its limit by about a fifth
_BACK = 0.25  # of a change: so near to where it began, it is undone


class Pattern(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What an event says happened, without when. Part of the stored format."""

    detector: str
    channel: str | None
    mode: str | None
    aspect: str  # what `before` and `after` measure
    before: float
    after: float

    def covers(self, other: "Pattern") -> bool:
        """Tell whether the other is the same thing again, and not clearly larger."""
        # The first reading of a step is an outlier.
        is_alike = self.aspect == other.aspect or (self.aspect, other.aspect) == (LEVEL, VALUE)
        if not is_alike or self._place != other._place:
            return False
        if self.aspect == STUCK:
            return math.isclose(self.after, other.after)
        return self._move * other._move >= 0 and abs(other._move) <= _LARGER * abs(self._move)

    def is_undone_by(self, other: "Pattern") -> bool:
        is_alike = (self._place, self.aspect) == (other._place, other.aspect)
        return is_alike and abs(other.after - self.before) < _BACK * abs(self._move)

    @property
    def _place(self) -> tuple[str, str | None, str | None]:
        return self.detector, self.channel, self.mode

    @property
    def _move(self) -> float:
        return self.after - self.before


class Lesson(NamedTuple):
    cause: Cause
    onset: float  # of the incident
    patterns: list[Pattern]  # of its events
    undo_point: bytes | None  # what the machine had learned before it, if that is known
