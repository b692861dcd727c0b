"""One sheet of an Excel workbook as the text of a table."""

import csv
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from io import StringIO
from typing import IO, Any
from zipfile import ZipFile

import openpyxl

from consumer.errors import UsageError
from consumer.files.hints import Remarks, listed
from consumer.files.text import PIECE
from consumer.model.readings import LONGEST_KEY

# Bytes, unpacked. Sheets are read as a stream, and the other parts are held whole.
LARGEST_SHEETS, LARGEST_OTHER_PARTS = 1 << 30, 64 << 20
MOST_CELLS = 50_000_000  # empty ones before a filled one count too
_LAST_ROW = 1 << 20  # Excel's own


def excel_text(stream: IO[bytes], sheet: str | None, remarks: Remarks) -> Iterator[str]:
    try:
        _check_size(ZipFile(stream))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no readings
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        yield from _text_of(_chosen(book.worksheets, sheet, remarks))
    except UsageError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part causes
        raise UsageError(f"it is a zip archive, but no workbook that can be read: {str(error)[:200]}") from None


def _check_size(archive: ZipFile) -> None:
    """`zipfile` unpacks no more than a part declares."""
    sheets = sum(part.file_size for part in archive.infolist() if part.filename.startswith("xl/worksheets/"))
    others = sum(part.file_size for part in archive.infolist()) - sheets
    for what, size, most in (("sheets", sheets, LARGEST_SHEETS), ("texts and styles", others, LARGEST_OTHER_PARTS)):
        if size > most:
            raise UsageError(f"its {what} unpack to more than {most:,} bytes; save it as CSV")


def _chosen(sheets: list[Any], wanted: str | None, remarks: Remarks) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # many writers state them wrongly
    if wanted:
        if found := [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]:
            return found[0]
        raise UsageError(f"it has no sheet {wanted!r}, only {listed([repr(sheet.title) for sheet in sheets])}")
    chosen = max(sheets, key=_count_numbers)  # and not a cover sheet
    if others := [repr(sheet.title) for sheet in sheets if sheet is not chosen and _count_numbers(sheet)]:
        remarks.notes.append(f"read the sheet {chosen.title!r}, and not {listed(others)}; --sheet names another")
    return chosen


def _count_numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(any(isinstance(cell, int | float | datetime) for cell in row) for row in rows)


def _text_of(sheet: Any) -> Iterator[str]:
    text, cells = StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if cells > MOST_CELLS or number > _LAST_ROW:
            raise UsageError(f"the sheet has more than {MOST_CELLS:,} cells or {_LAST_ROW:,} rows; save it as CSV")
        writer.writerow(["" if cell is None else _as_text(cell) for cell in row])
        if text.tell() >= PIECE:
            yield text.getvalue()
            text.truncate(text.seek(0))
    yield text.getvalue()


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.time() == time():  # so that a column of times of day can join it
        return cell.date().isoformat()
    if isinstance(cell, timedelta):
        return str(cell.total_seconds())
    return " ".join(cell[: LONGEST_KEY + 1].splitlines()) if isinstance(cell, str) else str(cell)
