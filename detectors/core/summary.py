"""A finding in plain words."""

import math
from typing import NamedTuple

from detectors.core.compiled import Record
from detectors.core.local_time import DAY
from detectors.core.scores import Aspect, Kind

_UNITS = (("days", DAY), ("h", 3600), ("min", 60))


class Quantity(NamedTuple):
    """How a channel is spoken of."""

    name: str
    unit: str = ""
    turn: tuple[float, float] | None = None  # where an angle's scale begins and ends

    def spell(self, value: float) -> str:
        return self._with_unit(f"{value:.10g}")

    def told_apart(self, first: float, second: float) -> tuple[str, str]:
        """Write two numbers with three digits, or as many as it takes to show their difference to two."""
        size, gap, digits = max(abs(first), abs(second)), abs(first - second), 6
        if 0 < gap < math.inf:
            magnitude = math.floor(math.log10(size))
            whole_digits = magnitude + 1 if magnitude < 9 else 0
            digits = min(max(3, whole_digits, magnitude - math.floor(math.log10(gap)) + 2), 15)
        return self._with_unit(f"{first:.{digits}g}"), self._with_unit(f"{second:.{digits}g}")

    def wrapped(self, value: float) -> float:
        return value if self.turn is None else self.turn[0] + (value - self.turn[0]) % (self.turn[1] - self.turn[0])

    def _with_unit(self, number: str) -> str:
        return number + (self.unit if self.unit in ("", "°", "%") else f" {self.unit}")


def spoken(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= 2 * length), ("s", 1))
    return f"{seconds / length:.{0 if seconds >= 10 * length else 1}f} {unit}"


def summarise(finding: Record, quantity: Quantity) -> str:
    """Say what happened to the channel most to blame, from what to what."""
    return _what(finding, quantity) + (". This is now learned as normal" if finding["is_habit"] else "")


def _what(finding: Record, quantity: Quantity) -> str:
    channel, first, second = quantity.name, finding["before"], finding["after"]
    if finding["kind"] == Kind.STUCK:
        return f"{channel} is stuck at {quantity.spell(second)}"
    if not (math.isfinite(first) and math.isfinite(second)):
        is_outlier = finding["kind"] == Kind.OUTLIER
        return f"{channel} broke its usual pattern" if is_outlier else f"{channel} changed its behaviour"
    rose, (before, after) = second > first, quantity.told_apart(quantity.wrapped(first), quantity.wrapped(second))
    match Aspect(finding["aspect"]):
        case Aspect.LEVEL:
            return f"{channel} {'turned' if quantity.turn else 'rose' if rose else 'fell'} from {before} to {after}"
        case Aspect.SPREAD:
            before, after = quantity.told_apart(first, second)
            return f"{channel} became {'noisier' if rose else 'quieter'}: its spread went from {before} to {after}"
        case Aspect.DYNAMICS:
            feel, (before, after) = "smoother" if rose else "rougher", Quantity(channel).told_apart(first, second)
            return f"{channel} became {feel}: the correlation of successive readings went from {before} to {after}"
        case Aspect.RELATION:
            return f"{channel} parted from the other channels: it read {after} where they imply {before}"
        case Aspect.SEASON:
            return f"{channel} is at {after} where {before} is usual at this time"
        case Aspect.REGIME:
            return f"{channel} moved from a regime around {before} to one around {after}"
        case Aspect.DWELL:
            return f"{channel} kept to one level for {spoken(second)}, where {spoken(first)} is usual"
        case Aspect.PERIOD:
            return f"{channel} took {spoken(second)} for a cycle, where {spoken(first)} is usual"
        case _:
            return f"{channel} read {after} where {before} was expected"
