"""Delimited text into columns of cells."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

_MOST_LINES_IN_A_ROW = 50  # beyond which an open quote is taken for a stray one


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cells(NamedTuple):
    lines: Sequence[int]  # on which each row begins
    columns: Sequence[Sequence[str]]
    overfull: Sequence[int] = ()  # rows that had more cells than there are columns


def split_rows(lines: list[str], delimiter: str, first_line: int, final: bool = True) -> tuple[list[Row], list[str]]:
    """Return the rows, and unless `final` the lines of one whose quotes are still open."""
    rows: list[Row] = []
    done = 0
    while done < len(lines):
        start = done
        remaining = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(remaining, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if start + reader.line_num - done > _MOST_LINES_IN_A_ROW:
                    raise csv.Error
                rows.append(Row(first_line + done, cells))
                done = start + reader.line_num
        except csv.Error:
            if not final and start + reader.line_num == len(lines) < done + _MOST_LINES_IN_A_ROW:
                break
            rows.append(Row(first_line + done, _split_leniently(lines[done], delimiter)))
            done += 1
    return rows, lines[done:]


def _split_leniently(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell beyond the module's size limit
        return line.split(delimiter)


def split_columns(pieces: Iterable[str], delimiter: str, width: int, line: int) -> Iterator[Cells]:
    """Yield the cells of each piece of text. `line` numbers the first line."""
    ordinary = bytes(set(range(256)) - set(f'{delimiter}"\n'.encode()))
    skeleton = f"{delimiter * (width - 1)}\n".encode()
    unfinished: list[str] = []
    for text in pieces:
        count = text.count("\n")
        is_regular = not unfinished and text.encode().translate(None, ordinary).replace(b'""', b"") == skeleton * count
        # Every row is full and no quote hides a separator, so one split may serve the whole piece.
        if is_regular and (cells := _split_flat(text.replace("\n", delimiter), delimiter)):
            yield Cells(range(line, line + count), [cells[column:-1:width] for column in range(width)])
        else:
            lines = unfinished + text.split("\n")[:-1]
            rows, unfinished = split_rows(lines, delimiter, line - len(unfinished), final=False)
            yield _transpose(rows, width)
        line += count
    if unfinished:
        yield _transpose(split_rows(unfinished, delimiter, line - len(unfinished))[0], width)


def _split_flat(text: str, delimiter: str) -> list[str] | None:
    """Return all the cells, or None if a quote does anything but wrap a whole cell."""
    if pairs := text.count('"') // 2:
        if not text.startswith('"') + text.count(f'{delimiter}"') == text.count(f'"{delimiter}') == pairs:
            return None
        text = text.replace('"', "")
    return text.split(delimiter)


def _transpose(rows: list[Row], width: int) -> Cells:
    overfull = []
    for number, (_, cells) in enumerate(rows):
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                overfull.append(number)
            cells[:] = cells[:width] + [""] * (width - len(cells))
    return Cells([row.line for row in rows], list(zip(*(row.cells for row in rows), strict=True)), overfull)
