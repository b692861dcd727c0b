"""Where a table begins, and what separates its cells."""

import re
from itertools import takewhile
from statistics import median_low
from typing import NamedTuple

from consumer.errors import UsageError
from consumer.files.cells import Row, split_rows
from consumer.files.dates import looks_like_date
from consumer.files.decimals import is_empty, is_number
from consumer.files.hints import Hints
from consumer.formats.fields import time_rank

_SAMPLE_LINES = 100
_MOST_ROWS_OF_UNITS = 3
_ANNOTATIONS = ("#group", "#datatype", "#default")  # InfluxDB's, which look like headers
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


def names_in(cells: list[str]) -> list[str]:
    names = [" ".join(cell.split()) for cell in cells]
    return [name.lstrip("#\ufeff ") for name in names[:1]] + names[1:]


def find_header(text: str, hints: Hints) -> Header:
    lines = text.split("\n", _SAMPLE_LINES)[:-1]
    declared = _EXCEL_HINT.fullmatch(lines[0])
    delimiter = hints.delimiter or (declared[1] if declared else _delimiter(lines, hints))
    rows = [row for row in _filled_rows(lines, delimiter) if row.cells[0] not in _ANNOTATIONS]
    if not rows:
        raise UsageError("it is empty")
    data = [row for row in rows if any(map(is_value, row.cells))]
    if not data and len(rows) == 1:
        raise UsageError("it has a header but no rows")
    if not data:
        raise UsageError("its first rows hold no number; if the cells are separated in another way, add --delimiter")
    header = _header_row(rows, data)
    if header is None:
        return _without_header(delimiter, rows, data, hints)
    names = names_in(header.cells)
    below = [row for row in rows if row.line > header.line]
    # Below the names, loggers give units and then how each value was formed.
    notes = len(list(takewhile(lambda row: not _count_values(row), below[:-1][:_MOST_ROWS_OF_UNITS])))
    start = below[notes].line if below else len(lines) + 1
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


def is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _count_values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def _header_row(rows: list[Row], data: list[Row]) -> Row | None:
    """Return the row that names the columns, passing over titles and `name,value` lines above it."""
    typical = data[-20:]
    filled, values = median_low(map(_count_filled, typical)), median_low(map(_count_values, typical))
    wide = [row for row in rows if _count_filled(row) >= max(filled - 1, min(filled, 2))]
    full = [_count_values(row) >= values for row in rows]
    # A preamble may hold one such row, but hardly several in a row.
    runs = (row.line for at, row in enumerate(rows) if all(full[at : at + 3]) and full[at])
    first = rows[full.index(True)].line
    start = next(runs, first)
    headings = [row.line for row in rows if not _count_values(row) and _count_filled(row) >= filled]
    if not headings or not first < headings[0] < start:
        start = first
    above = [row for row in rows if row.line < start and not _count_values(row)]
    for row in wide:
        if _names_a_time(row) and not any(map(looks_like_date, row.cells)) and not _is_preamble(row, above, rows):
            return row
    best = max(reversed(above), key=_count_filled, default=None)
    return best if best and (best in wide or len(best.cells) >= filled) else None


def _names_a_time(row: Row) -> bool:
    return any(names_time(cell.strip()) for cell in row.cells)


def _is_preamble(row: Row, above: list[Row], rows: list[Row]) -> bool:
    """Tell whether a row such as `Time,local` is a logger's setting, with the real header further down."""
    below = [each for each in rows if each.line > row.line][:3]
    heads_rows = len(below) == 3 and all(_count_values(each) > 1 for each in below)
    if heads_rows or (_count_filled(row) > 2 and not _count_values(row)):
        return False
    return any(
        _count_filled(later) > _count_filled(row)
        or (_count_filled(later) > 1 and any(names_time(cell.strip()) and cell.strip() != "TS" for cell in later.cells))
        or (
            _count_filled(later) > 1 and any(row.line < each.line < later.line and _count_values(each) for each in rows)
        )
        for later in above
        if later.line > row.line
    )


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
