"""InfluxDB's line protocol: `measurement,tag=value field=1.5,count=3i 1700000000000000000`, a point per line."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from consumer.formats import times
from consumer.formats.columns import groups_of
from consumer.formats.fast.scanner import Matches, Scanner, Slot
from consumer.formats.format import FEWEST, Block, Format, KafkaRecord, Reading, UnreadableError, check_reading_count
from consumer.formats.labels import EVERY, as_column
from consumer.formats.leaves import check_field_count, checked_time, name_too_long
from consumer.formats.memo import Memo, PackedMemo
from consumer.formats.numbers import parse_number
from consumer.formats.points import is_bad, is_watched, quality_field, series_key
from consumer.formats.subsets import left_by
from consumer.model.packed import Packed, take
from consumer.model.readings import LARGEST_MESSAGE, LONGEST_NAME, MOST_CHANNELS, LabelColumn, Messages
from detectors.core.compiled import Floats, Integers

# Possessive throughout, so that no line can make a match backtrack. A backslash before anything else is itself.
_MEASUREMENT = rb"(?:[^\\, \n]++|\\[, ]?+)++"
_NAME = rb"(?:[^\\,= \n]++|\\[,= ]?+)++"
_SERIES = rb"(?:[^\\ \n]++|\\ ?+)++"
_FLOAT = rb"[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?+"
_TEXT = rb'(?:[^"\\]++|\\[\s\S])*+'
_BOOLEAN = rb"(?:true|True|TRUE|false|False|FALSE|[tTfF])"
_VALUE = rb'(?:(-?\d++)[iu]|(%b|(?i:nan|[+-]?inf))|"(%b)"|%b)' % (_FLOAT, _TEXT, _BOOLEAN)
_GAP = rb"(?:\xef\xbb\xbf)?+(?:\s++|#[^\n]*+)*+"
_NOT_JSON = rb'(?![\x00-\x20{\["#]|\xef\xbb\xbf)'

_skip_gap = re.compile(_GAP).match
_match_opening = re.compile(rb"%b%b%b ++%b=" % (_GAP, _NOT_JSON, _SERIES, _NAME)).match
_match_point = re.compile(
    rb"(%b) ++((?:%b=%b,?+)++)(?<!,)(?: ++(-?\d++))?+[ \t\r]*+(?:\n|\Z)"
    % (_SERIES, _NAME, re.sub(rb"\((?!\?)", b"(?:", _VALUE) + rb"(?=[,\s]|\Z)")
).match
_match_series = re.compile(rb"(%b)((?:,%b=%b)*+)" % (_MEASUREMENT, _NAME, _NAME)).fullmatch
_find_tags = re.compile(rb",(%b)=(%b)" % (_NAME, _NAME)).findall
_find_fields = re.compile(rb"(%b)=%b" % (_NAME, _VALUE)).finditer
_ESCAPE = re.compile(rb"\\([,= ])")
_TEXT_ESCAPE = re.compile(rb'\\([\\"])')
_VARYING = b"0123456789.+-e"
_DOUBTFUL_OPENINGS = list(b'{["#\xef')  # of JSON, a comment or a byte-order mark

# The groups of `_find_fields`. A boolean has none but its name's.
_NAME_ALONE, _INTEGER, _NUMBER, _STRING = 1, 2, 3, 4
_SLOTS = {_NAME_ALONE: Slot.FLAG, _INTEGER: Slot.WHOLE, _NUMBER: Slot.NUMBER, _STRING: Slot.TEXT}


def _plain(name: bytes) -> str:
    return (_ESCAPE.sub(rb"\1", name) if b"\\" in name else name).decode(errors="backslashreplace")


def _key_of(series: bytes) -> bytes:
    """Return nothing if the measurement or a tag is malformed."""
    match = _match_series(series)
    if not match:
        return b""
    return series_key(_plain(match[1]), ((_plain(name), _plain(value)) for name, value in _find_tags(match[2])))


_keys, _packed_keys = Memo(_key_of, len), PackedMemo(_key_of)


class LineProtocol(Format):
    @staticmethod
    def recognises(payload: bytes) -> bool:
        return bool(_match_opening(payload))

    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        vouching = quality_field(self._options)
        for count, (key, fields, time) in enumerate(_points(payload), 1):
            check_reading_count(count)
            values, labels, quality = {}, {}, None
            for position, field in enumerate(_find_fields(fields), 1):
                name, kind = _plain(field[1]), field.lastindex or _NAME_ALONE
                check_field_count(position)
                if len(name) > LONGEST_NAME:
                    raise name_too_long()
                if name == vouching:
                    quality = _label(field)
                if kind != _NAME_ALONE and is_watched(name, self._options):
                    number = _number_in(field[kind]) if kind == _STRING else float(field[kind])
                    if number is not None:
                        values[name] = number
                is_wanted = name in self._options.labels or self._options.labels == EVERY
                if is_wanted and name not in values and (label := _label(field)):
                    labels[name] = label
            if is_bad(quality, self._options):
                values, labels = dict.fromkeys(values, math.nan), {}
            if values or labels:
                seconds = checked_time(times.from_number(float(time)), "timestamp") if time else None
                yield Reading(values, seconds, key, labels)

    def read_blocks(self, messages: Messages) -> list[Block]:
        if len(messages.values) < FEWEST:
            return []
        payloads = Packed.of(messages.values)
        blocks: list[Block] = []
        left = np.arange(len(payloads))
        if _outline(payloads[0]) == _outline(payloads[1]) == _outline(payloads[-1]):
            blocks += self._alike(payloads, left)
            left = left_by(blocks, left)
        for positions in groups_of(list(map(_outline, take(payloads, left)))).values():
            blocks += self._alike(take(payloads, left[positions]), left[positions])
        return blocks

    def _alike(self, payloads: Sequence[bytes | None], indices: Integers) -> list[Block]:
        """Return a block of the messages that are one point with the fields of the first."""
        first = payloads[0] or b""
        point = len(first) <= LARGEST_MESSAGE and _match_point(first)
        if not point or point.end() < len(first) or b"\0" in first:
            return []
        names = [_plain(field[1]) for field in _find_fields(point[2])]
        if not len(set(names)) == len(names) <= MOST_CHANNELS or max(map(len, names)) > LONGEST_NAME:
            return []
        scanner, slots = _scanner_like(point)
        watched = {name: slot for name, slot in sorted(slots.items()) if is_watched(name, self._options)}
        numeric = {name: slot for name, slot in watched.items() if scanner.slots[slot] in (Slot.NUMBER, Slot.WHOLE)}
        labelled = [name for name in self._options.labels if name in names and name not in numeric]
        if not slots.keys() >= set(labelled):
            return []
        vouching = quality_field(self._options)
        has_text_quality = vouching in slots and scanner.slots[slots[vouching]] == Slot.TEXT
        if self._options.quality and vouching in names and not has_text_quality:
            return []
        matches = scanner.scan(payloads)
        if not (numeric and len(matches.messages)):
            return []
        keys = _packed_keys.of(matches.column(0))
        seconds = times.from_numbers(matches.numbers[:, -1]) if point[3] else None
        if not keys.sizes.all() or (seconds is not None and np.isnan(seconds).any()):
            return []
        sound = ~np.isin(matches.first_bytes(0), _DOUBTFUL_OPENINGS)
        for texts in (matches.pieces(slot) for slot in watched.values() if scanner.slots[slot] == Slot.TEXT):
            if numbers := {text for text in set(texts) if _number_in(text) is not None}:  # they make another shape
                sound &= [text not in numbers for text in texts]
        if has_text_quality:
            qualities = matches.pieces(slots[vouching])
            if bad := {text for text in set(qualities) if is_bad(_text(text), self._options)}:
                sound &= [text not in bad for text in qualities]
        if not sound.all():
            matches, keys = matches.only(sound), Packed(keys.data, keys.spans[sound])
            seconds = None if seconds is None else seconds[sound]
        if not keys:
            return []
        values = np.column_stack([_signed(matches, slot) for slot in numeric.values()])
        labels = {name: _label_column(matches.pieces(slots[name])) for name in labelled}
        return [Block(indices[matches.messages], tuple(numeric), values, seconds, keys, labels)]


def _points(payload: bytes) -> Iterator[tuple[bytes, bytes, bytes | None]]:
    position = 0
    while (gap := _skip_gap(payload, position)) and gap.end() < len(payload):
        point = _match_point(payload, gap.end())
        if not point or not (key := _keys[point[1]]):
            line = payload.count(b"\n", 0, gap.end()) + 1
            raise UnreadableError("malformed", f"line {line} is not `measurement,tag=value field=value time`")
        yield key, point[2], point[3]
        position = point.end()


def _number_in(text: bytes) -> float | None:
    return parse_number(text.decode(errors="replace"))


def _label(field: re.Match[bytes]) -> str:
    if (group := field.lastindex or _NAME_ALONE) != _NAME_ALONE:
        return _text(field[group])
    return "true" if field.string[field.end(1) + 1] in b"tT" else "false"


def _text(text: bytes) -> str:
    return _TEXT_ESCAPE.sub(rb"\1", text).decode(errors="backslashreplace")


def _label_column(texts: list[bytes]) -> LabelColumn:
    return as_column(map({text: _text(text) or None for text in set(texts)}.__getitem__, texts))


def _outline(payload: bytes | None) -> bytes:
    """Return something that most points with the same fields share."""
    return (payload or b"").partition(b" ")[2].translate(None, _VARYING)


def _scanner_like(point: re.Match[bytes]) -> tuple[Scanner, dict[str, int]]:
    """Return a scanner whose first slot is the series and whose last is any time, and the slots of the fields."""
    line, spans, kinds, slots = point.string, [point.span(1)], [Slot.WORD], {}
    for field in _find_fields(line, *point.span(2)):
        if (group := field.lastindex or _NAME_ALONE) != _NAME_ALONE:
            spans.append(field.span(group))
        elif field[0].endswith((b"true", b"false")):
            spans.append((field.end(1) + 1, field.end()))
        else:
            continue  # any other spelling of a boolean stays a literal
        slots[_plain(field[1])] = len(kinds)
        kinds.append(_SLOTS[group])
    if point[3]:
        spans.append(point.span(3))
        kinds.append(Slot.WHOLE)
    edges = [0, *chain(*spans), len(line)]
    return Scanner.of([line[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)], kinds), slots


def _signed(matches: Matches, slot: int) -> Floats:
    """Here `-0` keeps its sign, unlike in JSON."""
    return np.copysign(matches.numbers[:, slot], np.where(matches.first_bytes(slot) == ord("-"), -1.0, 1.0))
