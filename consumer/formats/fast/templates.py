"""The fast path for JSON: a scanner made from one message reads all that are laid out like it.

Each message is still parsed alone, and a template only takes those that `PlainJson.read` would read the same way.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
import numpy as np

from consumer.formats import times
from consumer.formats.fast.scanner import Matches, Scanner, Slot
from consumer.formats.fields import roles_of
from consumer.formats.format import FEWEST, SOLE_CHANNEL, Block, UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.labels import as_column, label_in
from consumer.formats.leaves import flatten
from consumer.formats.numbers import might_be_number, parse_number, parse_plain_numbers
from consumer.formats.options import Options
from consumer.model.readings import MOST_CHANNELS, LabelColumn
from detectors.core.compiled import Flags, Floats, Integers

_MISFIT = (ValueError, TypeError, RecursionError, msgspec.DecodeError, UnreadableError)  # TypeError: a tombstone
_TRIES = 3
_LARGEST_SAMPLE = 64 * 1024  # bytes
_VARYING = b"0123456789.+-abcdef"  # what differs between messages of one layout, hexadecimal ids included
_TOKEN = re.compile(rb'"(?P<text>(?:[^"\\]|\\.)*+)"(?P<name>\s*:)?|(?P<flag>true|false)|-?\d[-+.\deE]*')

_decode_texts = msgspec.json.Decoder(list[str]).decode


class Layout(NamedTuple):
    """A message without its values."""

    literals: tuple[bytes, ...]
    slots: tuple[Slot, ...]
    numeric: frozenset[int]  # the slots that held a number, in quotes or not

    @classmethod
    def of(cls, payload: bytes) -> "Layout":
        msgspec.json.decode(payload)  # only valid JSON is sure to split into these tokens
        literals: list[bytes] = []
        slots, numeric, start = [], set(), 0
        for token in _TOKEN.finditer(payload):
            if token["name"]:
                continue
            slot = Slot.FLAG if token["flag"] else Slot.NUMBER if token["text"] is None else Slot.TEXT
            opens, closes = token.span("text" if slot == Slot.TEXT else 0)
            if parse_number(payload[opens:closes].decode()) is not None:
                numeric.add(len(literals))
            literals.append(payload[start:opens])
            slots.append(slot)
            start = closes
        return cls((*literals, payload[start:]), tuple(slots), frozenset(numeric))

    def leaves(self) -> dict[str, int | None]:
        """Return each field's slot, or None for a null. Reading the slots' numbers as a message names them."""
        numbered = b"".join(b"%s%d" % (literal, slot) for slot, literal in enumerate(self.literals[:-1]))
        skeleton = msgspec.json.decode(numbered + self.literals[-1])
        leaves = flatten(skeleton) if type(skeleton) is dict else {SOLE_CHANNEL: skeleton}
        return {name: None if slot is None else int(slot) for name, slot in leaves.items()}


def read_with_templates(payloads: Sequence[bytes | None], options: Options) -> list[Block]:
    """Try the layouts of the first few messages on all, and then sort what is left by its looks."""
    blocks: list[Block] = []
    lookalikes: defaultdict[bytes, list[int]] = defaultdict(list)
    for index in _take_some(payloads, np.arange(len(payloads)), options, blocks).tolist():
        if payload := payloads[index]:
            lookalikes[payload.translate(None, _VARYING)].append(index)
    for group in lookalikes.values():
        if len(group) >= FEWEST:
            _take_some(payloads, np.array(group), options, blocks)
    return blocks


def _take_some(payloads: Sequence[Any], left: Integers, options: Options, blocks: list[Block]) -> Integers:
    """Add a block for each of a few layouts, and return the indices of the messages that are yet to be tried."""
    for _ in range(_TRIES):
        if len(left) < FEWEST:
            break
        if template := _template_like(payloads[left[0]], options):
            candidates = payloads if len(left) == len(payloads) else list(map(payloads.__getitem__, left.tolist()))
            if block := template.block(template.scanner.scan(candidates)):
                blocks.append(block._replace(messages=left[block.messages]))
                left = np.delete(left, block.messages)
                continue
        left = left[1:]
    return left


def _template_like(payload: bytes, options: Options) -> "Template | None":
    try:
        return _template(Layout.of(payload), options) if len(payload) <= _LARGEST_SAMPLE else None
    except _MISFIT:
        return None


@lru_cache(maxsize=256)
def _template(layout: Layout, options: Options) -> "Template | None":
    try:
        return Template(layout, options)
    except _MISFIT:
        return None


class Template:
    """Reads messages of one layout. Making one raises `ValueError` if the layout needs the general path."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self.scanner = Scanner.of(layout.literals, layout.slots)
        leaves = layout.leaves()
        self._slots = {name: slot for name, slot in leaves.items() if slot is not None}
        self._text_slots = {slot for slot, kind in enumerate(layout.slots) if kind == Slot.TEXT}
        kinds = {name: layout.slots[slot] for name, slot in self._slots.items()}
        self._key, self._time, others, *_ = roles_of(tuple(leaves), options)
        self._shape = tuple(name for name in others if leaves[name] is None or leaves[name] in layout.numeric)
        self._notes = tuple(name for name in others if kinds.get(name) == Slot.TEXT and name not in self._shape)
        self._labels = [name for name in options.labels if name in self._slots and name not in self._shape]
        if not 0 < len(self._shape) <= MOST_CHANNELS or "" in leaves:
            raise ValueError("no channels, too many, or a field without a name")
        if self._key and kinds.get(self._key) != Slot.TEXT:
            raise ValueError("the key is not text")
        if self._time and kinds.get(self._time) not in (Slot.NUMBER, Slot.TEXT):
            raise ValueError("the time is neither a number nor text")

    def block(self, matches: Matches) -> Block | None:
        """Return the rows as columns, without those whose text turns out to be broken or to mean something else."""
        if not len(matches.messages):
            return None
        sound = np.ones(len(matches.messages), np.bool_)
        texts = {slot: _texts_in(matches, slot, sound) for slot in self._text_slots}
        values = np.full((len(sound), len(self._shape)), np.nan)
        for column, slot in enumerate(map(self._slots.get, self._shape)):
            if slot is not None:
                values[:, column] = _numbers_in(texts[slot], sound) if slot in texts else matches.numbers[:, slot]
        for notes in (texts[self._slots[name]] for name in self._notes):
            if numeric := _numeric_among(set(notes)):
                sound &= [text not in numeric for text in notes]
        seconds = None
        if self._time:
            slot = self._slots[self._time]
            seconds = times.from_texts(texts[slot]) if slot in texts else times.from_numbers(matches.numbers[:, slot])
            sound &= ~np.isnan(seconds)
        if not sound.all():
            return self.block(matches.only(sound))
        keys = list(map(str.encode, texts[self._slots[self._key]])) if self._key else None
        labels = {name: _labels_in(matches, self._slots[name], texts) for name in self._labels}
        return Block(matches.messages, self._shape, values, seconds, keys, labels)


def _texts_in(matches: Matches, slot: int, sound: Flags) -> list[str]:
    """Clear `sound` where an escape or the UTF-8 is broken."""
    try:
        return _decode_texts(b'["%s"]' % matches.joined(slot, b'","'))
    except (msgspec.DecodeError, UnicodeError):
        texts = [""] * len(sound)
        for row, text in enumerate(matches.pieces(slot)):
            try:
                [texts[row]] = _decode_texts(b'["%s"]' % text)
            except (msgspec.DecodeError, UnicodeError):
                sound[row] = False
        return texts


def _labels_in(matches: Matches, slot: int, texts: Mapping[int, list[str]]) -> LabelColumn:
    if slot in texts:
        return as_column([text or None for text in texts[slot]])
    spellings = matches.pieces(slot)
    return as_column(map({each: label_in(parse_json(each)) for each in set(spellings)}.__getitem__, spellings))


def _numbers_in(texts: list[str], sound: Flags) -> Floats:
    """Clear `sound` where a text is no number."""
    if (numbers := parse_plain_numbers(texts)) is not None:
        return numbers
    parsed = list(map(parse_number, texts))
    sound &= [number is not None for number in parsed]
    return np.array(parsed, np.float64)


def _numeric_among(texts: set[str]) -> set[str]:
    return {text for text in filter(might_be_number, texts) if parse_number(text) is not None}
