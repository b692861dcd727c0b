"""Numbers written as text. Messages and files both come here, so the same digits give the same float."""

import re
from collections.abc import Sequence

import msgspec
import numpy as np

from detectors.core.compiled import Floats

_decode_floats = msgspec.json.Decoder(list[float]).decode

# True of every number, and cheaper than the exception that `float` raises for other text.
might_be_number = re.compile(r"\s*[+-]?(?:[\d.]+(?:e[+-]?\d+)?|nan|inf|infinity)\s*", re.IGNORECASE).fullmatch


def parse_number(text: str) -> float | None:
    """Return the number, NaN and infinity included, or None for other text."""
    if not might_be_number(text):  # `float` alone would also take the label 2024_01
        return None
    try:
        return float(text)
    except ValueError:
        return None


def parse_plain_numbers(texts: Sequence[str]) -> Floats | None:
    """Return the numbers if every text is one as JSON spells it, several times faster than `float`."""
    joined = ",".join(texts)
    try:
        numbers = _decode_floats(f"[{joined}]")
    except (msgspec.DecodeError, UnicodeError):
        return None
    # An empty text is a syntax error, so a comma within a text can only make the list too long.
    return np.fromiter(numbers, np.float64, len(numbers)) if len(numbers) == len(texts) else None
