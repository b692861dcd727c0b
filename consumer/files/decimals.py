"""Numbers in cells: decimal commas, grouped digits, accountants' negatives, and the marks that stand for no value."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from consumer.errors import UsageError
from consumer.formats.numbers import parse_number, parse_plain_numbers
from detectors.core.compiled import Floats

_NO_VALUE = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "\\n"}
_GROUPED = {
    "point": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?").fullmatch,
    "comma": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?").fullmatch,
}
_ACCOUNTING_NEGATIVE = re.compile(r"\(\s*([\d.,][^()]*?)\s*\)|([\d.,].*?)\s*-").fullmatch  # (0.5) and 0.5-
_GROUP_MARKS = {"point": re.compile(r"[,'’\s]"), "comma": re.compile(r"[.'’\s]")}


def is_empty(cell: str) -> bool:
    return cell.strip().lower() in _NO_VALUE


def is_number(cell: str) -> bool:
    return parse_cell(cell, "point") is not None or parse_cell(cell, "comma") is not None


def parse_cell(cell: str, decimal: str) -> float | None:
    text = cell.strip().replace("−", "-")
    if accounting := _ACCOUNTING_NEGATIVE(text):
        text = f"-{accounting[1] or accounting[2]}"
    if _GROUPED[decimal](text):
        text = _GROUP_MARKS[decimal].sub("", text)
    if decimal == "comma":
        return None if "." in text else parse_number(text.replace(",", "."))
    return parse_number(text)


def parse_cells(cells: Sequence[str], decimal: str) -> tuple[Floats, list[int]]:
    """Return a column's numbers, and the rows that hold none and so are NaN."""
    plain = cells
    if decimal == "comma":
        plain = "\0".join(cells).replace(".", "_").replace(",", ".").split("\0")
    if len(plain) == len(cells) and (numbers := parse_plain_numbers(plain)) is not None:
        return numbers, []
    if len(cells) > 64:  # one odd cell should not slow its whole column down
        step = math.ceil(len(cells) / 16)
        parts = {start: parse_cells(cells[start : start + step], decimal) for start in range(0, len(cells), step)}
        gaps = [start + row for start, (_, rows) in parts.items() for row in rows]
        return np.concatenate([numbers for numbers, _ in parts.values()]), gaps
    parsed = [parse_cell(cell, decimal) if cell else None for cell in cells]
    return np.array(parsed, np.float64), [row for row, number in enumerate(parsed) if number is None]


def decimal_mark(columns: Iterable[Sequence[str]]) -> str:
    """Return the mark under which more of these cells are numbers."""
    cells = [cell for column in columns for cell in column]
    if "," not in "".join(cells):
        return "point"
    lead, doubtful = 0, None
    for cell in cells:
        with_point, with_comma = parse_cell(cell, "point"), parse_cell(cell, "comma")
        lead += (with_comma is not None) - (with_point is not None)
        if abs(lead) > 100:
            break
        if "," in cell and with_point is not None and with_comma is not None:
            doubtful = doubtful or cell
    if lead == 0 and doubtful:
        raise UsageError(f"cannot tell what the comma in {doubtful!r} means; add --decimal comma or --decimal point")
    return "comma" if lead > 0 else "point"
