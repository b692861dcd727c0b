"""The fast path for JSON: a typed decoder made from one message reads all that are laid out like it.

Each message is still parsed alone, and a template only takes those that `PlainJson.read` would read the same way.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import attrgetter
from types import NoneType
from typing import Any

import msgspec
import numpy as np

from consumer.formats import times
from consumer.formats.fields import DEEPEST, roles_of
from consumer.formats.format import Block
from consumer.formats.numbers import might_be_number, parse_number, parse_plain_numbers
from consumer.readings import MOST_CHANNELS
from detectors.compiled import Floats, Integers

BARE_CHANNEL = "value"

Layout = type | tuple[tuple[str, "Layout"], ...]  # a leaf's type, or an object's fields

_NUMERIC_TEXT = type("NumericText", (), {})
_ANNOTATIONS = {float: float, str: str, _NUMERIC_TEXT: str, bool: bool, NoneType: None}
_MISFIT = (ValueError, TypeError, RecursionError, msgspec.DecodeError)  # a tombstone raises TypeError
_FEWEST = 8  # messages that repay a template
_TRIES = 3
_VARYING = b"0123456789.+-abcdef"  # what differs between messages of one layout, hexadecimal ids included


def read_with_templates(payloads: Sequence[bytes | None], key_field: str | None) -> list[Block]:
    blocks: list[Block] = []
    if len(payloads) < _FEWEST:
        return blocks
    left = _take_alike(payloads, np.arange(len(payloads)), key_field, blocks)
    if len(left) < _FEWEST:
        return blocks
    lookalikes: defaultdict[bytes, list[int]] = defaultdict(list)
    for index in left.tolist():
        if payload := payloads[index]:
            lookalikes[payload.translate(None, _VARYING)].append(index)
    for group in lookalikes.values():
        left = np.array(group)
        for _ in range(_TRIES):
            if len(left) >= _FEWEST:
                left = _take_alike([payloads[index] for index in left.tolist()], left, key_field, blocks)
    return blocks


def _take_alike(payloads: Sequence[Any], indices: Integers, key_field: str | None, blocks: list[Block]) -> Integers:
    """Add a block of the messages that are laid out like the first, and return the indices of the others."""
    try:
        template = _template(_layout_of(msgspec.json.decode(payloads[0]), 0), key_field)
    except _MISFIT:
        return indices[1:]
    if template is None:
        return indices[1:]
    rows, fits = _decode_all(template.decode, payloads)
    if not rows:
        return indices[1:]
    block = template.block(rows, indices[fits])
    blocks.append(block)
    return indices[:0] if len(block.messages) == len(indices) else np.setdiff1d(indices, block.messages, True)


def _decode_all(decode: Callable[[bytes], Any], payloads: Sequence[bytes]) -> tuple[list[Any], Integers]:
    """Return the messages that fit and their positions, giving up once misfits are common."""
    rows: list[Any] = []
    misfits: list[int] = []
    remaining = iter(payloads)
    while len(misfits) <= _FEWEST + len(rows) // 4:
        try:
            rows.extend(map(decode, remaining))  # keeps what came before an error
            break
        except _MISFIT:
            misfits.append(len(rows) + len(misfits))
    tried = np.arange(len(rows) + len(misfits))
    return rows, np.delete(tried, misfits) if misfits else tried


def _layout_of(value: object, depth: int) -> Layout:
    if type(value) is dict and depth < DEEPEST and len(value) <= MOST_CHANNELS:
        return tuple((name, _layout_of(item, depth + 1)) for name, item in value.items())
    if type(value) is str and parse_number(value) is not None:
        return _NUMERIC_TEXT
    return float if type(value) is int else type(value)


@lru_cache(maxsize=256)
def _template(layout: Layout, key_field: str | None) -> "Template | None":
    try:
        return Template(layout, key_field)
    except _MISFIT:
        return None


class Template:
    """Reads messages of one layout. Making one raises `ValueError` if the layout needs the general path."""

    def __init__(self, layout: Layout, key_field: str | None) -> None:
        self._kinds: dict[str, type] = {}
        self._getters: dict[str, Callable[[Any], Any]] = {}
        self.decode = msgspec.json.Decoder(self._annotation(layout, (), ())).decode
        self._key, self._time, others = roles_of(tuple(self._kinds), key_field)
        self._shape = tuple(name for name in others if self._kinds[name] in (float, _NUMERIC_TEXT, NoneType))
        self._notes = tuple(name for name in others if self._kinds[name] is str)
        if not 0 < len(self._shape) <= MOST_CHANNELS:
            raise ValueError("no channels, or too many")
        if self._key and self._kinds[self._key] not in (str, _NUMERIC_TEXT):
            raise ValueError("the key is not text")
        if self._time and self._kinds[self._time] in (bool, NoneType):
            raise ValueError("the time is neither a number nor text")

    def _annotation(self, layout: Layout, names: tuple[str, ...], attributes: tuple[str, ...]) -> Any:
        if isinstance(layout, tuple):
            # Field names need not be identifiers, so the attributes are numbered.
            renames = {f"f{number}": name for number, (name, _) in enumerate(layout)}
            fields = [
                (attribute, self._annotation(inner, (*names, name), (*attributes, attribute)))
                for attribute, (name, inner) in zip(renames, layout, strict=True)
            ]
            return msgspec.defstruct("Row", fields, rename=renames, forbid_unknown_fields=True, gc=False)
        name = ".".join(names) if names else BARE_CHANNEL
        if layout not in _ANNOTATIONS or name in self._kinds or not name:
            raise ValueError("an array, or a field without a name of its own")
        self._kinds[name] = layout
        self._getters[name] = attrgetter(".".join(attributes)) if attributes else lambda row: row
        return _ANNOTATIONS[layout]

    def block(self, rows: list[Any], messages: Integers) -> Block:
        """Return the rows as columns, without those whose text turns out to mean something else."""
        sound = np.ones(len(rows), np.bool_)
        values = np.full((len(rows), len(self._shape)), np.nan)
        for column, name in enumerate(self._shape):
            if self._kinds[name] is float:
                values[:, column] = self._numbers(name, rows)
            elif self._kinds[name] is _NUMERIC_TEXT:
                texts = self._texts(name, rows)
                if (numbers := parse_plain_numbers(texts)) is None:
                    parsed = list(map(parse_number, texts))
                    sound &= [number is not None for number in parsed]
                    numbers = np.array(parsed, np.float64)
                values[:, column] = numbers
        for name in self._notes:
            if numeric := _numeric_among(set(map(self._getters[name], rows))):
                sound &= [text not in numeric for text in self._texts(name, rows)]
        seconds = self._times(self._time, rows) if self._time else None
        if seconds is not None:
            sound &= ~np.isnan(seconds)
        if not sound.all():
            return self.block([rows[row] for row in np.flatnonzero(sound).tolist()], messages[sound])
        keys = list(map(str.encode, self._texts(self._key, rows))) if self._key else None
        return Block(messages, self._shape, values, seconds, keys)

    def _times(self, name: str, rows: list[Any]) -> Floats:
        if self._kinds[name] is float:
            return times.from_numbers(self._numbers(name, rows))
        return times.from_texts(self._texts(name, rows))

    def _numbers(self, name: str, rows: list[Any]) -> Floats:
        return np.fromiter(map(self._getters[name], rows), np.float64, len(rows))

    def _texts(self, name: str, rows: list[Any]) -> list[str]:
        return list(map(self._getters[name], rows))


def _numeric_among(texts: set[str]) -> set[str]:
    return {text for text in filter(might_be_number, texts) if parse_number(text) is not None}
