"""Where a table begins, and what separates its cells."""

import re
from statistics import median_low
from typing import NamedTuple

from consumer.errors import UsageError
from consumer.files.cells import Row, split_rows
from consumer.files.dates import looks_like_date
from consumer.files.decimals import is_empty, is_number
from consumer.files.hints import Hints
from consumer.formats.fields import time_rank

_SAMPLE_LINES = 100
_DELIMITERS = "\t;|,"  # a comma last, since it also occurs within numbers
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


class Header(NamedTuple):
    delimiter: str
    names: list[str]  # empty for a column without one
    length: int  # lines, the title included
    title_lines: list[int]


def names_time(name: str) -> bool:
    bare = _UNIT.sub("", name)
    return bare.lower() == "date" or time_rank(bare) is not None


def find_header(text: str, hints: Hints) -> Header:
    lines = text.split("\n", _SAMPLE_LINES)[:-1]
    declared = _EXCEL_HINT.fullmatch(lines[0])
    delimiter = hints.delimiter or (declared[1] if declared else _delimiter(lines, hints))
    rows = _filled_rows(lines, delimiter)
    if not rows:
        raise UsageError("it is empty")
    data = [row for row in rows if any(map(_is_value, row.cells))]
    if not data and len(rows) == 1:
        raise UsageError("it has a header but no rows")
    if not data:
        raise UsageError("its first rows hold no number; if the cells are separated in another way, add --delimiter")
    header = _header_row(rows, data)
    if header is None:
        return _without_header(delimiter, rows, data, hints)
    names = [" ".join(cell.split()) for cell in header.cells]
    names[0] = names[0].lstrip("#\ufeff ")
    below = [row for row in rows if row.line > header.line]
    has_units = len(below) > 1 and not _count_values(below[0])
    start = below[has_units].line if below else len(lines) + 1
    return Header(
        delimiter, names, start - 1, [row.line for row in rows[bool(declared) :] if row.line < start and row != header]
    )


def _filled_rows(lines: list[str], delimiter: str) -> list[Row]:
    return [row for row in split_rows(lines, delimiter, 1)[0] if "".join(row.cells).strip()]


def _delimiter(lines: list[str], hints: Hints) -> str:
    sample = [line for line in lines if any(map(str.isdigit, line))][-20:]
    for delimiter in _DELIMITERS.removesuffix("," if hints.decimal == "comma" else ""):
        if 2 * sum(len(row.cells) > 1 for row in _filled_rows(sample, delimiter)) > len(sample):
            return delimiter
    commas_within_cells = hints.decimal == "comma" and not any('"' in line for line in sample)
    return ";" if commas_within_cells else ","


def _is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _count_values(row: Row) -> int:
    return sum(map(_is_value, row.cells))


def _header_row(rows: list[Row], data: list[Row]) -> Row | None:
    """Return the row that names the columns, passing over titles and `name,value` lines above it."""
    typical = data[-20:]
    filled, values = median_low(map(_count_filled, typical)), median_low(map(_count_values, typical))
    wide = [row for row in rows if _count_filled(row) >= max(filled - 1, min(filled, 2))]
    for row in wide:
        if any(names_time(cell.strip()) for cell in row.cells) and not any(map(looks_like_date, row.cells)):
            return row
    start = next(row.line for row in data if _count_values(row) >= values)
    above = [row for row in rows if row.line < start and not _count_values(row)]
    best = max(reversed(above), key=_count_filled, default=None)
    return best if best and (best in wide or len(best.cells) >= filled) else None


def _without_header(delimiter: str, rows: list[Row], data: list[Row], hints: Hints) -> Header:
    width = median_low(len(row.cells) for row in data)
    could_be_one_number = all(is_number(",".join(row.cells)) for row in data)
    if delimiter == "," and width > 1 and could_be_one_number and not (hints.delimiter or hints.decimal):
        raise UsageError(
            f"cannot tell whether line {data[0].line} holds one number or two; add --decimal comma or --delimiter ,"
        )
    start = next(row.line for row in data if len(row.cells) >= width or any(map(is_empty, row.cells)))
    names = ["value"] if width == 1 else [f"column{number + 1}" for number in range(width)]
    return Header(delimiter, names, start - 1, [row.line for row in rows if row.line < start])
