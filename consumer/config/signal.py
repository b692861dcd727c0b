"""What the plant knows about a channel: its unit, which values are measurements, and its limits."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from itertools import pairwise

import msgspec

from consumer.config.durations import Duration
from consumer.model.events import Severity, Side


class Levels(msgspec.Struct, frozen=True, kw_only=True):
    info: float | None = None
    warning: float | None = None
    critical: float | None = None

    def __post_init__(self) -> None:
        if self.info is None and self.warning is None and self.critical is None:
            raise ValueError("a limit needs a number for info, warning or critical")


class Signal(msgspec.Struct, frozen=True, kw_only=True):
    """None stands for a setting that is left to a wider pattern."""

    unit: str | None = None
    valid: tuple[float, float] | None = None
    error_codes: tuple[float, ...] | None = None
    period: float | None = None
    high: Levels | float | None = None  # a number alone is a warning
    low: Levels | float | None = None
    deadband: float | None = None
    delay: Duration | None = None

    def __post_init__(self) -> None:
        self.check()

    @property
    def has_limits(self) -> bool:
        return self.high is not None or self.low is not None

    def limits(self, side: Side) -> dict[Severity, float]:
        """Return one side's limits, the mildest first."""
        levels = self.high if side == "high" else self.low
        if not isinstance(levels, Levels):
            return {} if levels is None else {"warning": levels}
        every: dict[Severity, float | None] = {
            "info": levels.info,
            "warning": levels.warning,
            "critical": levels.critical,
        }
        return {severity: limit for severity, limit in every.items() if limit is not None}

    def start_of_turn(self, value: float) -> float:
        """Return where the scale of a channel with a period begins: at 0, or at -180 for a signed angle."""
        return -(self.period or 0.0) / 2 if value < 0 or (self.valid and self.valid[0] < 0) else 0.0

    def check(self) -> None:
        """Raise a `ValueError` that begins with the setting at fault."""
        if self.valid and self.valid[0] >= self.valid[1]:
            raise ValueError("valid must give the lowest value first, and then a higher one")
        if self.period is not None and self.period <= 0:
            raise ValueError("period must be above zero, such as 360")
        if self.deadband is not None and self.deadband < 0:
            raise ValueError("deadband must be zero or more")
        self._check_side("high", 1)
        self._check_side("low", -1)
        if (highs := self.limits("high")) and (lows := self.limits("low")):
            room = min(highs.values()) - max(lows.values())
            if room <= 0:
                raise ValueError("low must lie below every high limit")
            if (self.deadband or 0) >= room:
                raise ValueError("deadband spans all the room between the limits, so no value could clear both")

    def _check_side(self, side: Side, sign: int) -> None:
        limits = self.limits(side)
        for (milder, inner), (graver, outer) in pairwise(limits.items()):
            if sign * inner >= sign * outer:
                raise ValueError(f"{side} has its {milder} limit at or beyond its {graver} limit")
        if not self.valid:
            return
        nearest, furthest = self.valid[::sign]
        for severity, limit in limits.items():
            if sign * limit >= sign * furthest:
                raise ValueError(f"{side} has a {severity} limit that no value within the valid range can pass")
            if sign * limit - (self.deadband or 0) < sign * nearest:
                raise ValueError(f"{side} has a {severity} limit that no value within the valid range can clear")


def signal_for(channel: str, signals: Mapping[str, Signal]) -> Signal:
    """Take each setting from the narrowest pattern that matches and has it. The result is not checked."""
    merged = Signal()
    patterns = [pattern for pattern in signals if matches(channel, pattern)]
    patterns.sort(key=lambda each: (each != channel, -len(each.replace("*", ""))))
    for pattern in reversed(patterns):
        for name, value in msgspec.structs.asdict(signals[pattern]).items():
            if value is not None:
                msgspec.structs.force_setattr(merged, name, value)
    return merged


def matches(channel: str, pattern: str) -> bool:
    return channel == pattern or fnmatchcase(channel, pattern)  # `flow [l/s]` is a name too
