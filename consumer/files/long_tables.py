"""Tables that hold several sensors in the same columns, with a tag on each row."""

import re
from collections.abc import Sequence
from itertools import pairwise

from consumer.files.decimals import is_empty, is_number
from consumer.formats.channels import is_bookkeeping
from consumer.formats.naming import is_like_a_name, is_sure_name

Table = Sequence[Sequence[str]]  # a list of cells for each column

_VALUE = re.compile(r"_?(?:var|tag|num)?[_ ]?(?:value|val|wert|valeur|valor|reading)", re.IGNORECASE).fullmatch
_QUALITY = re.compile(r"(?:opc|data)?[_ ]?quality(?:[_ ]?code)?|validity|(?:is_?)?valid", re.IGNORECASE).fullmatch
_FLUX_BOOKKEEPING = ("result", "table", "_start", "_stop")


def flux_bookkeeping(names: list[str]) -> list[int]:
    """Return the columns in which InfluxDB describes its query."""
    is_flux = "_time" in names and "table" in names
    return [column for column, name in enumerate(names) if is_flux and name in _FLUX_BOOKKEEPING]


def tag_columns(names: list[str], sample: Table, free: Sequence[int], times: Sequence[str]) -> tuple[int, ...]:
    """Return those of the `free` columns that tell sensors apart, where one series would mix them."""
    if flux_bookkeeping(names):
        is_pivoted = "_value" not in names  # fields are then columns, and only their numbers tell them from tags
        tags = [at for at in free if names[at] not in ("", "_value") and not (is_pivoted and _is_numeric(sample[at]))]
        return tuple(sorted(tags, key=lambda at: (names[at] != "_measurement", names[at] == "_field", names[at])))
    is_long = any(_VALUE(names[column]) for column in free)
    found: list[int] = []
    free = [at for at in free if is_like_a_name(names[at]) and not _is_measured(names[at], sample[at])]
    for column in free:
        tags_seen = len(set(sample[column]))
        is_new = not found or _count(sample, [*found, column]) > _count(sample, found)  # not a tag's second name
        varies = 1 < tags_seen <= 2 * len(sample[column]) / 3
        if varies and is_new and (_overlap(sample[column], times) or (is_long and is_sure_name(names[column]))):
            found.append(column)
    # One sensor may fill the whole sample, with the next one after it.
    alone = [at for at in free if is_long and is_sure_name(names[at]) and len(set(sample[at])) == 1]
    return tuple(found or alone[:1])


def quality_column(
    names: list[str], sample: Table, free: Sequence[int], good: Sequence[str]
) -> tuple[int, set[str]] | None:
    """Return the column that vouches for a table's one value, and its marks for good."""
    if not any(_VALUE(names[column]) for column in free):
        return None
    for column in (column for column in free if _QUALITY(names[column])):
        marks = {*good, "1"} if "valid" in names[column].lower() else set(good)
        if 2 * sum(cell.strip().lower() in marks for cell in sample[column]) > len(sample[column]):
            return column, marks
    return None


def _is_measured(name: str, cells: Sequence[str]) -> bool:
    """Numbers under `sensor` or `signal` are readings, unlike those under `sensor_id`."""
    return not is_bookkeeping(name) and all(is_number(cell) or is_empty(cell) for cell in cells[:5])


def _is_numeric(cells: Sequence[str]) -> bool:
    return all(is_empty(cell) for cell in cells[:50]) or any(map(is_number, cells[:50]))


def _count(sample: Table, columns: list[int]) -> int:
    return len(set(zip(*(sample[column] for column in columns), strict=True)))


def _overlap(tags: Sequence[str], times: Sequence[str]) -> bool:
    """Tell whether tags take turns or share times, unlike a label that changes now and then."""
    turns = sum(one != other for one, other in pairwise(tags))
    shared = len(set(zip(tags, times, strict=True))) - len(set(times)) if times else 0
    return 4 * turns >= len(tags) or 10 * shared >= len(tags)
