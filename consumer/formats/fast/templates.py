"""The fast path for JSON: a scanner made from one message reads all that are laid out like it.

A format only says where a layout holds what, in a `Plan`. Each message is still parsed alone, and a template takes only
those that the format's `read` would read the same way.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
import numpy as np

from consumer.formats import times
from consumer.formats.fast.layout import Layout
from consumer.formats.fast.scanner import Matches, Scanner, Slot
from consumer.formats.format import FEWEST, Block, UnreadableError
from consumer.formats.json_format import parse_json
from consumer.formats.labels import as_column, label_in
from consumer.formats.memo import PackedMemo
from consumer.formats.numbers import might_be_number, parse_number, parse_plain_numbers
from consumer.formats.options import Options
from consumer.model.packed import Packed, take
from consumer.model.readings import MOST_CHANNELS, LabelColumn
from detectors.core.compiled import Flags, Floats, Integers

_MISFIT = (ValueError, TypeError, RecursionError, msgspec.DecodeError, UnreadableError)  # TypeError: a tombstone
_MISSES = 3  # layouts in a row that are too rare to be worth a pass over the batch
_RAREST = 1 / 256
_LARGEST_SAMPLE = 64 * 1024  # bytes
_VARYING = b"0123456789.+-abcdef"  # what differs between messages of one layout, hexadecimal ids included
_BETWEEN_TEXTS = b'","'

_decode_texts = msgspec.json.Decoder(list[str]).decode


class Key(NamedTuple):
    memo: PackedMemo  # from `key_memo`
    slots: Sequence[int]
    names: Sequence[str] = ()  # which the memo's function gets ahead of the slots' texts


class Plan(NamedTuple):
    """Where a layout holds the parts of one reading."""

    leaves: Mapping[str, int | None]  # the slot of each field, or None for a null
    watched: Sequence[str]  # the leaves that are channels wherever they hold a number
    time: int | None = None
    key: Key | None = None
    quality: int | None = None
    is_bad: Callable[[Any], bool] = bool  # of a quality
    may_be_empty: bool = False  # whether a good one without channels is simply no reading


Planner = Callable[[Any, Options], Plan]  # takes a skeleton, and raises `ValueError` if it needs the general path


def key_memo(key_of: Callable[[list[str]], bytes]) -> PackedMemo:
    """Return a memo of keys, given how a list of texts makes one. Broken text gives an empty key."""

    def decoding(spelling: bytes) -> bytes:
        try:
            return key_of(_decode_texts(b'["%s"]' % spelling))
        except (msgspec.DecodeError, UnicodeError):
            return b""

    return PackedMemo(decoding)


def read_with_templates(payloads: Sequence[bytes | None], planner: Planner, options: Options) -> list[Block]:
    """Try the layouts of the first few messages on all, and then sort what is left by its looks."""
    if len(payloads) < FEWEST:
        return []
    packed = Packed.of(payloads)
    blocks: list[Block] = []
    lookalikes: defaultdict[bytes, list[int]] = defaultdict(list)
    left = _take_some(packed, np.arange(len(packed)), planner, options, blocks)
    for index, payload in zip(left.tolist(), take(packed, left), strict=True):
        if payload:
            lookalikes[payload.translate(None, _VARYING)].append(index)
    for group in lookalikes.values():
        if len(group) >= FEWEST:
            _take_some(packed, np.array(group), planner, options, blocks)
    return blocks


def _take_some(
    payloads: Packed[Any], left: Integers, planner: Planner, options: Options, blocks: list[Block]
) -> Integers:
    """Add a block for each common layout, and return the indices of the messages that are yet to be tried."""
    misses = 0
    while misses < _MISSES and len(left) >= FEWEST:
        template = _template_like(payloads[int(left[0])], planner, options)
        candidates = payloads if len(left) == len(payloads) else take(payloads, left)
        if block := template and template.block(template.scanner.scan(candidates)):
            misses = 0 if len(block.messages) >= max(FEWEST, _RAREST * len(left)) else misses + 1
            blocks.append(block._replace(messages=left[block.messages]))
            left = left[:0] if len(block.messages) == len(left) else np.delete(left, block.messages)
        else:
            misses, left = misses + 1, left[1:]
    return left


def _template_like(payload: bytes, planner: Planner, options: Options) -> "Template | None":
    try:
        return _template(Layout.of(payload), planner, options) if len(payload) <= _LARGEST_SAMPLE else None
    except _MISFIT:
        return None


@lru_cache(maxsize=256)
def _template(layout: Layout, planner: Planner, options: Options) -> "Template | None":
    try:
        return Template(layout, planner(layout.skeleton(), options), options.labels)
    except _MISFIT:
        return None


class Template:
    """Reads messages of one layout. Making one raises `ValueError` if the layout needs the general path."""

    def __init__(self, layout: Layout, plan: Plan, labels: Sequence[str]) -> None:
        self.scanner = Scanner.of(layout.literals, layout.slots)
        self._plan = plan
        leaves, naming = plan.leaves, set(plan.key.slots if plan.key else ())
        texts = {slot for slot, kind in enumerate(layout.slots) if kind == Slot.TEXT}
        numeric = {None, *layout.numeric}
        self._shape = tuple(sorted(name for name in plan.watched if leaves[name] in numeric))
        self._notes = texts.intersection(leaves[name] for name in plan.watched) - layout.numeric
        self._labels = {
            name: slot for name in labels if name not in self._shape and (slot := leaves.get(name)) is not None
        }
        self._text_slots = texts - (naming - {plan.time, plan.quality, *self._labels.values()})  # a memo checks its own
        names = plan.key.names if plan.key else ()
        self._names = b"".join(msgspec.json.encode(name)[1:-1] + _BETWEEN_TEXTS for name in names)
        if not (self._shape or plan.may_be_empty) or len(self._shape) > MOST_CHANNELS or "" in leaves:
            raise ValueError("no channels, too many, or a field without a name")
        if not naming <= texts:
            raise ValueError("the key is not text")
        if plan.time is not None and layout.slots[plan.time] == Slot.FLAG:
            raise ValueError("the time is neither a number nor text")

    def block(self, matches: Matches) -> Block | None:
        """Return the rows as columns, without those whose text turns out to be broken or to mean something else."""
        if not len(matches.messages):
            return None
        plan, sound = self._plan, np.ones(len(matches.messages), np.bool_)
        texts = {slot: _texts_in(matches, slot, sound) for slot in self._text_slots}
        values = np.full((len(sound), len(self._shape)), np.nan)
        for column, slot in enumerate(map(plan.leaves.get, self._shape)):
            if slot is not None:
                values[:, column] = _numbers_in(texts[slot], sound) if slot in texts else matches.numbers[:, slot]
        for notes in map(texts.__getitem__, self._notes):
            if numeric := _numeric_among(set(notes)):
                sound &= [text not in numeric for text in notes]
        seconds = keys = None
        if (slot := plan.time) is not None:
            seconds = times.from_texts(texts[slot]) if slot in texts else times.from_numbers(matches.numbers[:, slot])
            sound &= ~np.isnan(seconds)
        if plan.key:
            keys = plan.key.memo.of(matches.spelled(plan.key.slots, _BETWEEN_TEXTS, self._names))
            sound &= keys.sizes > 0
        bad = None if plan.quality is None else _bad_among(plan.is_bad, matches, plan.quality, texts)
        if bad is not None and not self._shape:
            sound &= ~bad
        if not sound.all():
            return self.block(matches.only(sound))
        labels = {name: as_column(_of_leaves(label_in, matches, slot, texts)) for name, slot in self._labels.items()}
        if bad is not None:
            _blank(bad, values, labels)
        return Block(matches.messages, self._shape, values, seconds, keys, labels)


def _texts_in(matches: Matches, slot: int, sound: Flags) -> list[str]:
    """Clear `sound` where an escape or the UTF-8 is broken."""
    try:
        return _decode_texts(b'["%s"]' % matches.joined(slot, _BETWEEN_TEXTS))
    except (msgspec.DecodeError, UnicodeError):
        texts = [""] * len(sound)
        for row, text in enumerate(matches.pieces(slot)):
            try:
                [texts[row]] = _decode_texts(b'["%s"]' % text)
            except (msgspec.DecodeError, UnicodeError):
                sound[row] = False
        return texts


def _of_leaves(
    function: Callable[[Any], Any], matches: Matches, slot: int, texts: Mapping[int, list[str]]
) -> list[Any]:
    """Return a function of each row's value in a slot, calling it once for each spelling."""
    spellings: Sequence[Any] = texts[slot] if slot in texts else matches.pieces(slot)
    results = {each: function(each if slot in texts else parse_json(each)) for each in set(spellings)}
    return list(map(results.__getitem__, spellings))


def _bad_among(is_bad: Callable[[Any], bool], matches: Matches, slot: int, texts: Mapping[int, list[str]]) -> Flags:
    initials = matches.first_bytes(slot)
    if slot not in texts and int(initials[0]) in b"tf":
        return np.where(initials == ord("t"), is_bad(True), is_bad(False))
    return np.array(_of_leaves(is_bad, matches, slot, texts))


def _blank(bad: Flags, values: Floats, labels: Mapping[str, LabelColumn]) -> None:
    values[bad] = np.nan
    for column in labels.values():
        column[bad] = None


def _numbers_in(texts: list[str], sound: Flags) -> Floats:
    """Clear `sound` where a text is no number."""
    if (numbers := parse_plain_numbers(texts)) is not None:
        return numbers
    parsed = list(map(parse_number, texts))
    sound &= [number is not None for number in parsed]
    return np.array(parsed, np.float64)


def _numeric_among(texts: set[str]) -> set[str]:
    return {text for text in filter(might_be_number, texts) if parse_number(text) is not None}
