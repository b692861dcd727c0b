"""The fast path for objects that are already parsed: those with the same fields are read a column at a time.

Where a column is not of one kind, its objects are left to be read one by one.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import repeat
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from consumer.formats import times
from consumer.formats.fields import is_good, key_fields, record_part, roles_among, typed_time
from consumer.formats.format import FEWEST, Block, KafkaRecord
from consumer.formats.labels import label_columns
from consumer.formats.leaves import KEY_SEPARATOR, flatten, key_in, number_in, time_in
from consumer.formats.numbers import parse_plain_numbers
from consumer.formats.options import Options
from consumer.model.readings import LARGEST_MESSAGE, LONGEST_NAME, MOST_CHANNELS, Channels, Messages
from detectors.core.compiled import Floats, Integers

H = TypeVar("H", bound=Hashable)
T = TypeVar("T")

Column = Sequence[Any]
Table = dict[str, Column]


class MisfitError(Exception):
    """These messages must be read one by one."""


def candidates(messages: Messages) -> list[bytes]:
    """Return the payloads, with an empty one for each tombstone and each that is too large."""
    return [payload if payload and len(payload) <= LARGEST_MESSAGE else b"" for payload in messages.values]


def attempt_each(function: Callable[[Any], T], items: Iterable[Any]) -> tuple[list[T], Integers]:
    """Return the results that raised no error, and their positions. `read` will name what is wrong with the rest."""
    results: list[T] = []
    failed: list[int] = []
    remaining = iter(items)
    while True:
        try:
            results.extend(map(function, remaining))  # keeps what came before an error
        except Exception:
            failed.append(len(results) + len(failed))
        else:
            tried = np.arange(len(results) + len(failed))
            return results, np.delete(tried, failed) if failed else tried


def groups_of(labels: Sequence[H]) -> dict[H, list[int]]:
    """Return the positions of each label that is common enough for a block."""
    if len(labels) >= FEWEST and labels[0] == labels[-1] and labels.count(labels[0]) == len(labels):
        return {labels[0]: list(range(len(labels)))}
    groups: defaultdict[H, list[int]] = defaultdict(list)
    for position, label in enumerate(labels):
        groups[label].append(position)
    return {label: positions for label, positions in groups.items() if len(positions) >= FEWEST}


def pick(items: Sequence[T], positions: list[int]) -> Sequence[T]:
    """Return the items at some ascending positions."""
    return items if len(positions) == len(items) else list(map(items.__getitem__, positions))


def tables_of(objects: Sequence[dict[str, Any]]) -> Iterator[tuple[list[int], Table]]:
    """Yield the positions of objects whose leaves have the same names, and a column for each name."""
    for names, positions in groups_of(list(map(tuple, objects))).items():
        alike = pick(objects, positions)
        table: Table = {name: list(map(itemgetter(name), alike)) for name in names}
        if any(not {dict, list}.isdisjoint(map(type, column)) for column in table.values()):
            flat, kept = attempt_each(flatten, alike)
            for inner, table in tables_of(flat):
                yield [positions[row] for row in kept[inner].tolist()], table
        elif max(map(len, names), default=0) <= LONGEST_NAME:
            yield positions, table


def channels_in(table: Table, names: Iterable[str]) -> tuple[Channels, Floats]:
    """Return the columns among `names` that hold numbers."""
    columns = {name: numbers for name in sorted(names) if (numbers := _numbers_in(table[name])) is not None}
    if not 0 < len(columns) <= MOST_CHANNELS:
        raise MisfitError
    return tuple(columns), np.column_stack(list(columns.values()))


def times_in(column: Column) -> Floats:
    kinds = set(map(type, column))
    if kinds == {str}:
        seconds = times.from_texts(column)
    elif kinds <= {int, float} and (numbers := _numbers_in(column)) is not None:
        seconds = times.from_numbers(numbers)
    else:
        seconds = np.array(attempt_each(lambda value: time_in(value, ""), column)[0], np.float64)
    if len(seconds) < len(column) or np.isnan(seconds).any():
        raise MisfitError
    return seconds


def blocks_of(documents: Sequence[Any], indices: Integers, messages: Messages, options: Options) -> list[Block]:
    """Return what `readings_in` would for the documents that are single objects."""
    positions = [position for position, document in enumerate(documents) if type(document) is dict]
    blocks = []
    for rows, table in () if options.expand else tables_of(pick(documents, positions)):
        with suppress(MisfitError):
            blocks.append(_block(table, indices[positions][rows], messages, options))
    return blocks


def _block(table: Table, indices: Integers, messages: Messages, options: Options) -> Block:
    roles = roles_among(tuple(table), options)
    shape, values = channels_in(table, roles.others)
    labels = label_columns(table, options.labels, shape)
    if options.quality in table:
        bad = ~np.array([is_good(quality, options) for quality in table[options.quality]])
        values[bad] = np.nan
        for column in labels.values():
            column[bad] = None
    time = roles.time or _typed_time(table, options)
    fields = key_fields(options) if options.key else [roles.key]
    parts = [
        _key_parts(table[part] if part in fields else _record_parts(part, indices, messages))
        for part in options.key or filter(None, fields)
    ]
    keys = list(map(KEY_SEPARATOR.join, zip(*parts, strict=True))) if parts else None
    return Block(indices, shape, values, times_in(table[time]) if time else None, keys, labels)


def _numbers_in(column: Column) -> Floats | None:
    kinds = set(map(type, column))
    if kinds <= {int, float}:
        with suppress(OverflowError):
            return np.fromiter(column, np.float64, len(column))
    if kinds == {str}:
        if (plain := parse_plain_numbers(column)) is not None:
            return plain
        if all(number_in(text) is None for text in set(column)):
            return None
    numbers = list(map(number_in, column))
    if 0 < numbers.count(None) < len(numbers):
        raise MisfitError
    return None if numbers[0] is None else np.array(numbers)


def _typed_time(table: Table, options: Options) -> str | None:
    for column in table.values():
        if datetime in (kinds := set(map(type, column))) and len(kinds) > 1:
            raise MisfitError
    return typed_time({name: column[0] for name, column in table.items()}, options)


def _record_parts(part: str, indices: Integers, messages: Messages) -> Column:
    return [record_part(part, record) for record in map(KafkaRecord, repeat(messages), indices.tolist())]


def _key_parts(column: Column) -> list[bytes]:
    if None in column:
        raise MisfitError
    return list(map(key_in, column))
