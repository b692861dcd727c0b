"""Lengths of time as people write them: 100ms, 15m, 1h30m."""

import re
from decimal import Decimal

_SECONDS = {"ms": Decimal("0.001"), "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800, "y": 31536000}
_PART = re.compile(r"([0-9]+(?:\.[0-9]+)?) *(ms|min|[smhdwy]) *")


def parse_duration(text: str) -> float:
    """Return seconds. A bare number is refused: `7` may well have meant days."""
    if not re.fullmatch(f"(?:{_PART.pattern})+", text.strip()):
        raise ValueError("must be a time with its unit, such as 100ms, 15m, 1h30m or 7d")
    return float(sum(Decimal(number) * _SECONDS[unit] for number, unit in _PART.findall(text)))
