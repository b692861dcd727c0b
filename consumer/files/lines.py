"""Files with one message a line: JSON Lines, and InfluxDB's line protocol."""

from collections.abc import Iterator
from itertools import chain

from consumer.files.hints import Hints, Remarks
from consumer.files.payloads import Payloads, format_of, read_payloads
from consumer.model.readings import Readings

_OPENINGS = ("{", "[{", "[ {")
_COMMENTS = ("#", "//", "```")  # the last, around text that was copied from Markdown


def is_json_lines(head: str) -> bool:
    lines = _first_lines(head)
    return 2 * sum(line.startswith(_OPENINGS) for line in lines) > len(lines)


def is_line_protocol(head: str) -> bool:
    lines = _first_lines(head)
    return 2 * sum(format_of(line) == "line-protocol" for line in lines) > len(lines)


def read_lines(head: str, rest: Iterator[str], key: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    return read_payloads(_lines(chain([head], rest)), key, hints, remarks)


def _first_lines(head: str) -> list[str]:
    lines = map(str.strip, head.lstrip().split("\n", 100)[:-1])
    return [line for line in lines if line and not line.startswith(_COMMENTS)][:10]


def _lines(pieces: Iterator[str]) -> Iterator[Payloads]:
    first, comments = 1, tuple(map(str.encode, _COMMENTS))
    for text in pieces:
        lines = text.encode().split(b"\n")[:-1]
        bare = enumerate(map(bytes.lstrip, lines), first)
        filled = [number for number, line in bare if line and not line.startswith(comments)]
        yield Payloads(filled, lines if len(filled) == len(lines) else [lines[number - first] for number in filled])
        first += len(lines)
