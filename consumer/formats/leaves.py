"""The leaves of a document, and each as a number, a time or a part of a key."""

import math
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from consumer.formats import times
from consumer.formats.format import UnreadableError
from consumer.formats.numbers import parse_number
from consumer.model.readings import DEEPEST, LONGEST_NAME, MOST_FIELDS

Leaves = dict[str, Any]

KEY_SEPARATOR = b"/"
LONG_ARRAY = 128  # numbers, which are too many to be sensors of their own
WAVEFORM_HINT = "If an array holds a burst of vibration, name it in `waveforms`"


def flatten(document: dict[str, Any], prefix: str = "") -> Leaves:
    """Return the leaves under dotted names, such as `motor.current` and `axes.0`."""
    leaves: Leaves = {}
    _collect(document, prefix, leaves, 1)
    return leaves


def _collect(branch: dict[str, Any], prefix: str, leaves: Leaves, depth: int) -> None:
    if depth > DEEPEST:
        raise UnreadableError("too_deep", f"nested more than {DEEPEST} levels deep")
    check_field_count(len(branch))
    for name, value in branch.items():
        path = prefix + name
        if len(path) > LONGEST_NAME:
            raise name_too_long()
        if type(value) is dict:
            _collect(value, f"{path}.", leaves, depth + 1)
        elif type(value) is list:
            check_field_count(len(value))  # before a waveform swells into a field for each sample
            _collect({str(index): item for index, item in enumerate(value)}, f"{path}.", leaves, depth + 1)
        else:
            leaves[path] = value
    check_field_count(len(leaves))


def is_long_array(field: object, fewest: int = LONG_ARRAY) -> bool:
    """Tell whether this holds so many numbers, perhaps in rows."""
    if type(field) is not list or not field:
        return False
    row = field[0] if type(field[0]) is list else field[:1]
    return bool(row) and type(row[0]) in (int, float) and len(row) * len(field) >= fewest


def without_long_arrays(branch: Any, depth: int = DEEPEST) -> Any:
    if type(branch) is dict and depth:
        return {name: without_long_arrays(each, depth - 1) for name, each in branch.items() if not is_long_array(each)}
    if type(branch) is list and depth:
        return [None if is_long_array(each) else without_long_arrays(each, depth - 1) for each in branch]
    return branch


def check_field_count(count: int) -> None:
    if count > MOST_FIELDS:
        raise UnreadableError("too_many_fields", f"a reading has more than {MOST_FIELDS} fields. {WAVEFORM_HINT}")


def name_too_long() -> UnreadableError:
    return UnreadableError("name_too_long", f"a field's name has more than {LONGEST_NAME} characters")


def number_in(value: object) -> float | None:
    """Return a leaf's number, with NaN for null. A boolean is a state, and its flips are not faults."""
    if type(value) is float:
        return value
    if type(value) is int:
        return float(str(value)) if value.bit_length() > 1000 else float(value)  # text overflows to infinity
    if type(value) is str:
        return parse_number(value)
    if type(value) is Decimal:
        return float(value)
    return math.nan if value is None else None


def time_in(value: object, name: str) -> float | None:
    """Return a leaf's Unix seconds, or None for null. Without a zone it is UTC."""
    if value is None:
        return None
    if type(value) is str:
        seconds = times.from_text(value)
    elif type(value) is datetime:
        seconds = (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
    else:
        number = number_in(value)
        seconds = math.nan if number is None else times.from_number(number)
    return checked_time(seconds, name)


def checked_time(seconds: float, name: str) -> float:
    if not times.EARLIEST <= seconds <= times.LATEST:
        raise UnreadableError("bad_time", f"{name[:80]!r} is neither a Unix time nor ISO 8601, in the years 1 to 9999")
    return seconds


def key_in(value: object) -> bytes:
    """Return a leaf as a key, or the leaves of a structured key in their order."""
    if type(value) is dict or type(value) is list:
        return KEY_SEPARATOR.join(map(key_in, flatten({"": value}).values()))
    return value if type(value) is bytes else b"" if value is None else str(value).encode()
