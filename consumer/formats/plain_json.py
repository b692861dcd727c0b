"""JSON objects, arrays of them, and bare numbers."""

import json
import math
from collections.abc import Sequence
from typing import Any

import msgspec

from consumer.formats.fields import DEEPEST, number_in, reading_of
from consumer.formats.format import Block, Format, Reading, UnreadableError
from consumer.formats.numbers import parse_number
from consumer.formats.templates import BARE_CHANNEL, read_with_templates

_decode = msgspec.json.Decoder().decode


class PlainJson(Format):
    def __init__(self, key_field: str | None = None) -> None:
        self._key_field = key_field

    def read(self, payload: bytes) -> list[Reading]:
        document = parse_json(payload)
        if type(document) is dict:
            return [reading_of(document, self._key_field)]
        if type(document) is list:
            if not document or any(type(item) is not dict for item in document):
                raise UnreadableError("no_numbers", "an array must hold objects, and at least one")
            return [reading_of(item, self._key_field) for item in document]
        number = number_in(document)
        if number is None:
            raise UnreadableError("no_numbers", "neither an object nor a number")
        return [Reading({BARE_CHANNEL: number})]

    def read_blocks(self, payloads: Sequence[bytes | None]) -> list[Block]:
        return read_with_templates(payloads, self._key_field)


def parse_json(payload: bytes) -> Any:
    """Parse JSON, and what encoders commonly pass off as it: NaN, Infinity, a byte-order mark, `+1.`."""
    try:
        try:
            return _decode(payload)
        except (msgspec.DecodeError, UnicodeError) as error:
            return _parse_leniently(payload, str(error))
    except RecursionError:
        raise UnreadableError("too_deep", f"nested more than {DEEPEST} levels deep") from None


def _parse_leniently(payload: bytes, problem: str) -> Any:
    try:
        text = payload.decode("utf-8-sig")
        if (number := parse_number(text)) is not None:
            return number
        document = json.loads(text, parse_int=_whole_number)
        msgspec.json.encode(document)  # refuses half a surrogate pair, which no event could carry
    except ValueError:
        raise UnreadableError("malformed", problem) from None
    return document


def _whole_number(digits: str) -> float:
    return int(digits) if math.isfinite(float(digits)) else float(digits)
