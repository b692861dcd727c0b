"""What each field of a JSON object stands for: a channel, the time, the key, or nothing."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from consumer.formats import times
from consumer.formats.format import Reading, UnreadableError
from consumer.formats.numbers import parse_number
from consumer.readings import MOST_CHANNELS

DEEPEST = 16

_TIME_NAME = re.compile(r"(timestamp|datetime|eventtime|unixtime|epoch|ts|time)(?:utc|s|ms|us|ns|millis)?")
_TIME_NAMES_BY_RANK = ("timestamp", "datetime", "eventtime", "unixtime", "ts", "time", "epoch")


class Roles(NamedTuple):
    key: str | None
    time: str | None
    others: tuple[str, ...]  # sorted; channels wherever they hold a number


def flatten(document: dict[str, Any]) -> dict[str, Any]:
    """Return the leaves under dotted names, such as `motor.current` and `axes.0`."""
    leaves: dict[str, Any] = {}
    _collect(document, "", leaves, 1)
    return leaves


def _collect(branch: dict[str, Any], prefix: str, leaves: dict[str, Any], depth: int) -> None:
    if depth > DEEPEST:
        raise UnreadableError("too_deep", f"nested more than {DEEPEST} levels deep")
    for name, value in branch.items():
        if type(value) is dict:
            _collect(value, f"{prefix}{name}.", leaves, depth + 1)
        elif type(value) is list:
            _collect({str(index): item for index, item in enumerate(value)}, f"{prefix}{name}.", leaves, depth + 1)
        else:
            leaves[prefix + name] = value


def time_rank(name: str) -> tuple[int, int, str] | None:
    """Return how good a name is for the time, the lowest being best, or None if it names something else."""
    match = _TIME_NAME.fullmatch(re.sub(r"[\W_]", "", name.rpartition(".")[2].lower()))
    depth = name.count(".")
    if not match or (depth and match[1] == "time"):  # `cycle.time` is a measurement
        return None
    return depth, _TIME_NAMES_BY_RANK.index(match[1]), name


def roles_of(names: tuple[str, ...], key_field: str | None) -> Roles:
    """Return the fields' roles, whatever their order. A second time is not a channel."""
    ranks = {name: rank for name in names if (rank := time_rank(name))}
    key = min((name for name in names if name.strip().lower() == key_field), default=None)
    others = sorted(name for name in names if name not in ranks and name != key)
    return Roles(key, min(ranks, key=ranks.__getitem__, default=None), tuple(others))


_remembered_roles = lru_cache(maxsize=256)(roles_of)


def reading_of(document: dict[str, Any], key_field: str | None) -> Reading:
    leaves = flatten(document)
    key, time, others = (_remembered_roles if len(leaves) <= MOST_CHANNELS else roles_of)(tuple(leaves), key_field)
    values = {name: number for name in others if (number := number_in(leaves[name])) is not None}
    if not values:
        raise UnreadableError("no_numbers", "no field holds a number")
    return Reading(values, _time_in(leaves[time], time) if time else None, _key_in(leaves[key]) if key else None)


def number_in(value: object) -> float | None:
    """Return a leaf's number, with NaN for null. A boolean is a state, and its flips are not faults."""
    if type(value) is float:
        return value
    if type(value) is int:
        return float(str(value)) if value.bit_length() > 1000 else float(value)  # text overflows to infinity
    if type(value) is str:
        return parse_number(value)
    return math.nan if value is None else None


def _time_in(value: object, name: str) -> float | None:
    if value is None:
        return None
    if type(value) is str:
        seconds = times.from_text(value)
    else:
        number = number_in(value)
        seconds = math.nan if number is None else times.from_number(number)
    if math.isnan(seconds):
        raise UnreadableError("bad_time", f"{name[:80]!r} is neither a Unix time nor ISO 8601, in the years 1 to 9999")
    return seconds


def _key_in(value: object) -> bytes | None:
    return None if value is None else str(value).encode()
