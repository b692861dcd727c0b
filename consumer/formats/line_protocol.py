"""InfluxDB's line protocol: `measurement,tag=value field=1.5,count=3i 1700000000000000000`, a point per line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from consumer.formats import times
from consumer.formats.columns import candidates, groups_of, pick
from consumer.formats.format import FEWEST, Block, Format, Reading, Record, UnreadableError, check_reading_count
from consumer.formats.leaves import checked_time
from consumer.formats.memo import Memo
from consumer.formats.numbers import parse_number
from consumer.formats.points import series_key
from consumer.readings import LONGEST_NAME, MOST_CHANNELS, Messages
from detectors.compiled import Integers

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
_VARYING = b"0123456789.+-e"

# For each group of `_VALUE`, the pattern of a value of that kind. None is for a boolean.
_INTEGER, _NUMBER, _STRING = 2, 3, 4
_KINDS = {_INTEGER: rb"(-?\d++)[iu]", _NUMBER: rb"(%b)" % _FLOAT, _STRING: rb'"(%b)"' % _TEXT, 1: rb"(%b)" % _BOOLEAN}

Layout = tuple[tuple[bytes, int], ...]  # each field's name as written, and its kind


def _plain(name: bytes) -> str:
    return (_ESCAPE.sub(rb"\1", name) if b"\\" in name else name).decode(errors="backslashreplace")


def _key_of(series: bytes) -> bytes:
    """Return nothing if the measurement or a tag is malformed."""
    match = _match_series(series)
    if not match:
        return b""
    return series_key(_plain(match[1]), ((_plain(name), _plain(value)) for name, value in _find_tags(match[2])))


_keys = Memo(_key_of, len)


class LineProtocol(Format):
    @staticmethod
    def recognises(payload: bytes) -> bool:
        return bool(_match_opening(payload))

    def read(self, payload: bytes, record: Record) -> Iterable[Reading]:
        for count, (key, fields, time) in enumerate(_points(payload), 1):
            check_reading_count(count)
            values = {}
            for field in _find_fields(fields):
                name, kind = _plain(field[1]), field.lastindex or 1
                if kind > 1 and self._options.watches(name):
                    number = _number_in(field[kind]) if kind == _STRING else float(field[kind])
                    if number is not None:
                        values[name] = number
            if values:
                yield Reading(values, checked_time(times.from_number(float(time)), "timestamp") if time else None, key)

    def read_blocks(self, messages: Messages) -> list[Block]:
        payloads = candidates(messages)
        blocks: list[Block] = []
        left = np.arange(len(payloads))
        if len(payloads) >= FEWEST and _outline(payloads[0]) == _outline(payloads[1]) == _outline(payloads[-1]):
            blocks += self._alike(payloads, left)
            left = np.delete(left, blocks[0].messages) if blocks else left
        for positions in groups_of(list(map(_outline, pick(payloads, left.tolist())))).values():
            blocks += self._alike(pick(payloads, left[positions].tolist()), left[positions])
        return blocks

    def _alike(self, payloads: Sequence[bytes], indices: Integers) -> list[Block]:
        """Return a block of the messages that are one point with the fields of the first."""
        point = _match_point(payloads[0])
        layout = tuple((field[1], field.lastindex or 1) for field in _find_fields(point[2])) if point else ()
        names = [_plain(name) for name, _ in layout]
        if not point or not len(set(names)) == len(names) <= MOST_CHANNELS or max(map(len, names)) > LONGEST_NAME:
            return []
        watched = {name: group for group, name in enumerate(names, 2) if self._options.watches(name)}
        numeric = sorted(name for name, group in watched.items() if layout[group - 2][1] in (_INTEGER, _NUMBER))
        matches: list[Any] = list(map(_matcher(layout, bool(point[3])), payloads))
        indices, matches = _only(matches, indices, matches)
        for group in watched.values():
            if layout[group - 2][1] == _STRING:  # a number in a string makes another shape
                texts = list(map(itemgetter(group), matches))
                if numbers := {text for text in set(texts) if _number_in(text) is not None}:
                    indices, matches = _only([text not in numbers for text in texts], indices, matches)
        keys = list(map(_keys.__getitem__, map(itemgetter(1), matches)))
        if not (numeric and matches and all(keys)):
            return []
        seconds = times.from_numbers(_floats(matches, len(layout) + 2)) if point[3] else None
        if seconds is not None and np.isnan(seconds).any():
            return []
        values = np.column_stack([_floats(matches, watched[name]) for name in numeric])
        return [Block(indices, tuple(numeric), values, seconds, keys)]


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


def _outline(payload: bytes) -> bytes:
    """Return something that most points with the same fields share."""
    return payload.partition(b" ")[2].translate(None, _VARYING)


@lru_cache(maxsize=256)
def _matcher(layout: Layout, timed: bool) -> Any:
    fields = b",".join(re.escape(name) + b"=" + _KINDS[kind] for name, kind in layout)
    return re.compile(rb"%b(%b) %b%b\r?\n?" % (_NOT_JSON, _SERIES, fields, rb" (-?\d++)" if timed else b"")).fullmatch


def _only(keep: Sequence[Any], indices: Integers, matches: list[Any]) -> tuple[Integers, list[Any]]:
    if all(keep):
        return indices, matches
    return indices[np.fromiter(map(bool, keep), np.bool_, len(keep))], list(compress(matches, keep))


def _floats(matches: list[Any], group: int) -> Any:
    return np.fromiter(map(float, map(itemgetter(group), matches)), np.float64, len(matches))
