"""What the formats that are written in JSON share."""

import json
import math
from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec

from consumer.formats.format import Format, KafkaRecord, Reading, UnreadableError
from consumer.formats.numbers import parse_number
from consumer.model.readings import DEEPEST

T = TypeVar("T")

_decode = msgspec.json.Decoder().decode


class JsonFormat(Format):
    @staticmethod
    def describes(document: Any) -> bool:
        """Tell `auto` whether a document is in this format.

        Only names and JSON types may decide, so that one message answers for all of its layout.
        """
        return False

    def read_document(self, document: Any, record: KafkaRecord) -> Iterable[Reading]:
        raise NotImplementedError

    def read(self, payload: bytes, record: KafkaRecord) -> Iterable[Reading]:
        return self.read_document(parse_json(payload), record)


def shaped(document: Any, shape: type[T]) -> T:
    """Return a document as the type that its format prescribes, or reject it, naming the field at fault."""
    try:
        return msgspec.convert(document, shape)
    except msgspec.ValidationError as error:
        raise UnreadableError("malformed", str(error)[:200]) from None


def begins_with_object(items: object, *names: str) -> bool:
    """Tell whether this is an array whose first item is an object with these fields."""
    return type(items) is list and bool(items) and type(items[0]) is dict and all(name in items[0] for name in names)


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
