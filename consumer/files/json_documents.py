"""JSON that is not laid out a message a line: one array, or indented objects one after another."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from consumer.errors import UsageError
from consumer.files.hints import Hints, Remarks
from consumer.files.payloads import Payloads, format_of, read_payloads
from consumer.files.text import LONGEST_LINE
from consumer.formats.format import UnreadableError
from consumer.formats.json_format import parse_json
from consumer.model.readings import LARGEST_MESSAGE, MOST_READINGS, Readings

_BEGINS_AS_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"|\s*\[\s*\]\s*$').match
_BETWEEN_VALUES = re.compile(r"(?:[\s,]+|(?:#|//|```).*)*+")  # with comments, and the fence of a Markdown block
_BATCH = 5000
_decode = json.JSONDecoder(parse_int=float).raw_decode  # only to find a value's end; `int` has a limit on digits


def is_json_documents(head: str) -> bool:
    head = head[_end_of_gap(head, 0) :]
    first, _, others = head.strip().partition("\n")
    others = others[_end_of_gap(others, 0) :]
    if not _BEGINS_AS_JSON(head):
        return False
    try:  # as one whole, the head is either sound or cut short: JSON Lines with a broken first line is neither
        _, end = _decode(head)
    except json.JSONDecodeError as error:
        return len(first.strip()) <= 2 or not head[error.pos :].strip() or (first.startswith("[") and not others)
    except RecursionError:
        return False
    return not others or end > len(first)


def read_json_documents(head: str, rest: Iterator[str], key: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    values = _values(_Scanner(head, rest), hints, remarks)
    batches = iter(lambda: list(islice(values, _BATCH)), [])
    payloads = (Payloads([line for line, _ in batch], [text.encode() for _, text in batch]) for batch in batches)
    return read_payloads(payloads, key, hints, remarks)


def _end_of_gap(text: str, start: int) -> int:
    return gap.end() if (gap := _BETWEEN_VALUES.match(text, start)) else start


class _Scanner:
    """Holds only as much of the file as the next value needs."""

    def __init__(self, head: str, rest: Iterator[str]) -> None:
        self._text, self._rest = head, rest
        self._at = 0
        self.line = 1

    def next_character(self) -> str:
        """Move to the next value or bracket, and return how it begins: with nothing, at the end of the file."""
        while True:
            self.skip(_end_of_gap(self._text, self._at) - self._at)
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def skip(self, length: int) -> None:
        self.line += self._text.count("\n", self._at, self._at + length)
        self._at += length

    def take(self) -> str:
        text = self.value()
        self.skip(len(text))
        return text

    def value(self) -> str:
        """Return the text of the next value, and stay before it."""
        while True:
            try:
                return self._text[self._at : _decode(self._text, self._at)[1]]
            except RecursionError:
                raise UsageError(f"the JSON on line {self.line} is nested too deeply") from None
            except json.JSONDecodeError as error:
                line = self.line + self._text.count("\n", self._at, error.pos)
                if self._text[error.pos :].strip() or not self._read_more():  # pieces end where lines do
                    raise UsageError(f"line {line} is not valid JSON: {error.msg}") from None

    def _read_more(self) -> bool:
        more = next(self._rest, "")
        self._text, self._at = self._text[self._at :] + more, 0
        if len(self._text) - len(more) > LONGEST_LINE:
            raise UsageError(f"the JSON value on line {self.line} is too long; save it as an array or as JSON Lines")
        return bool(more)


def _values(scanner: _Scanner, hints: Hints, remarks: Remarks) -> Iterator[tuple[int, str]]:
    """Yield each message with its line. The items of an array count as messages, and so as rows."""
    is_first = True
    while character := scanner.next_character():
        if character in "[]":
            scanner.skip(1)
            if character == "[" and scanner.next_character() == "{" and format_of(f"[{scanner.value()}]") == "senml":
                yield scanner.line, _rest_of_array(scanner)  # its records share a base
            continue
        line, text = scanner.line, scanner.take()
        is_alone, is_first = is_first and not scanner.next_character(), False
        if is_alone and not hints.source.expand and (rows := _wrapped_rows(text, remarks)):
            yield from ((line, json.dumps(row)) for row in rows)
        else:
            yield line, text


def _rest_of_array(scanner: _Scanner) -> str:
    items, size, line = [], 1, scanner.line
    while scanner.next_character() not in ("]", ""):
        items.append(scanner.take())
        size += len(items[-1]) + 1
        if size > LARGEST_MESSAGE or len(items) > MOST_READINGS:
            raise UsageError(
                f"the SenML pack on line {line} is beyond a message's {LARGEST_MESSAGE:,} bytes or "
                f"{MOST_READINGS:,} readings; save it as smaller packs, one a line"
            )
    return f"[{','.join(items)}]"


def _wrapped_rows(text: str, remarks: Remarks) -> list[Any]:
    """Return the rows of a file that is one object around one array of them, as an API's reply is."""
    if not text.startswith("{") or format_of(text) != "json":
        return []
    try:
        fields = parse_json(text.encode()).items()
    except UnreadableError:
        return []
    tables = {name: rows for name, rows in fields if type(rows) is list and rows and type(rows[0]) is dict}
    if len(tables) != 1:
        return []
    name, rows = tables.popitem()
    remarks.notes.append(f"read the items of {name!r} as rows, and nothing around them")
    return rows
