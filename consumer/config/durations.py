"""Lengths of time as people write them: 100ms, 15m, 1h30m."""

import re
from decimal import Decimal

_MILLISECONDS = {"ms": 1, "s": 1000, "m": 60_000, "min": 60_000, "h": 3_600_000, "d": 86_400_000}
_MILLISECONDS |= {"w": 7 * _MILLISECONDS["d"], "y": 365 * _MILLISECONDS["d"]}
_PART = re.compile(r"([0-9]+(?:\.[0-9]+)?) *(ms|min|[smhdwy]) *")
_SPOKEN_UNITS = (("d", 86400), ("h", 3600), ("min", 60))


class Duration(float):
    """Seconds, in a setting that is written with its unit and may be zero."""


def parse_duration(text: str) -> float:
    """Return seconds. A bare number is refused: `7` may well have meant days."""
    if not re.fullmatch(f"(?:{_PART.pattern})+", text.strip()):
        raise ValueError("must be a time with its unit, such as 100ms, 15m, 1h30m or 7d")
    return float(sum(Decimal(number) * _MILLISECONDS[unit] for number, unit in _PART.findall(text)) / 1000)


def spoken(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _SPOKEN_UNITS if seconds >= 2 * length), ("s", 1))
    return f"{seconds / length:.3g} {unit}"
