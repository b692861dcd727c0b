"""CSV and its relatives into readings."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from consumer.errors import UsageError
from consumer.files.cells import Cells, split_columns
from consumer.files.columns import Columns, choose_columns
from consumer.files.decimals import is_empty, parse_cell, parse_cells
from consumer.files.header import find_header
from consumer.files.hints import Hints, Remarks
from consumer.files.sections import Sections
from consumer.files.text import tidy_key
from consumer.files.units import parse_quantities
from consumer.formats.labels import as_column, label_in
from consumer.formats.memo import Memo
from consumer.model.readings import LONGEST_KEY, LabelColumn, Readings
from detectors.core.compiled import Flags, Floats

_SUMMARY = re.compile(
    r"\s*(?:grand |sub)?(?:totals?|sum|summe|average|avg|mean|median|min(?:imum)?|max(?:imum)?|count)\s*:?\s*",
    re.IGNORECASE,
).fullmatch
_LONGEST_FOOTER = 10  # rows
_UNTIMED = "without a readable time"


def read_table(head: str, rest: Iterator[str], key: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    header = find_header(head, hints)
    for line in header.title_lines:
        remarks.skip("line", "above the table", line)
    body = head.split("\n", header.length)[-1]
    sections = Sections(chain([body], rest), header)
    rows_read = 0
    for number, names in enumerate(sections):
        table = None
        for cells in split_columns(sections.body(), header.delimiter, len(names), sections.line):
            if not cells.lines:
                continue
            if table is None:
                try:
                    columns = choose_columns(names, _without_comments(cells.columns, names), hints, remarks)
                except UsageError as error:
                    if not number:
                        raise
                    remarks.notes.append(f"skipped the table from line {cells.lines[0]}: {error}")
                    deque(sections.body(), maxlen=0)
                    break
                table = _Table(names, replace(columns, only_tag=None) if number else columns, key, rows_read)
            yield table.read(cells, remarks)
            rows_read = table.rows_read


def _without_comments(sample: Sequence[Sequence[str]], names: list[str]) -> Sequence[Sequence[str]]:
    """Return the rows from which to judge the columns: neither comments, empty rows nor repeated headers."""
    first, last = sample[0], sample[-1]
    odd = {
        row
        for row, cell in enumerate(first)
        if cell.startswith("#")
        or (last[row] == names[-1] and cell == names[0] and (cell or last[row]))
        or (not cell and not last[row] and not any(column[row] for column in sample))
    }
    if not 0 < len(odd) < len(first):
        return sample
    return [[cell for row, cell in enumerate(column) if row not in odd] for column in sample]


def _joined_tags(tags: Sequence[str]) -> str:
    return tags[0] if len(tags) == 1 else "/".join(map(str.strip, tags))


class _Table:
    def __init__(self, names: list[str], columns: Columns, key: str, rows_read: int) -> None:
        self._names = names
        self._columns = columns
        self._default_key = key.encode(errors="backslashreplace")
        self._tidy_keys = Memo[str](lambda text: tidy_key(text).encode() or self._default_key, len)
        self._good = {"", *columns.good}
        self.rows_read = rows_read
        if columns.only_tag:
            self._tidy_keys[_joined_tags(columns.only_tag)] = self._default_key

    def read(self, cells: Cells, remarks: Remarks) -> Readings:
        count = len(cells.lines)
        values, gaps = self._values(cells)
        keys, labels = self._keys(cells), self._labels(cells)
        times = self._columns.times(cells.columns) if self._columns.time else np.zeros(count)

        flaws = dict.fromkeys(self._rows_of_bad_quality(cells), "of bad quality")
        flaws |= dict.fromkeys(np.flatnonzero(np.isnan(times)).tolist(), _UNTIMED)
        is_bare = np.all(
            [gaps.all(axis=1), *(np.equal(labels[name], np.array(None)) for name in self._columns.labels)], axis=0
        )
        flaws |= dict.fromkeys(np.flatnonzero(is_bare).tolist(), "without a number")
        flaws |= dict.fromkeys(self._summary_rows(cells), "of totals")
        flaws |= dict.fromkeys(cells.overfull, "with more cells than the header")
        if max(map(len, set(keys))) > LONGEST_KEY:
            flaws |= {row: "with too long a key" for row, key in enumerate(keys) if len(key) > LONGEST_KEY}

        is_data, is_sound = np.ones(count, np.bool_), np.ones(count, np.bool_)
        for row in sorted(flaws):
            texts = [column[row].strip() for column in cells.columns]
            is_sound[row] = False
            if not any(texts) and row not in cells.overfull:
                is_data[row] = False
            elif texts == self._names or texts[0].startswith("#"):
                is_data[row] = False
                remarks.skip("line", "of comment or repeated header", cells.lines[row])
            else:
                time = " ".join(texts[column] for column in self._columns.time)
                remarks.skip("row", flaws[row], cells.lines[row], repr(time[:40]) if flaws[row] == _UNTIMED else "")
        self._report_text(cells, np.argwhere(gaps & is_sound[:, None]).tolist() if gaps.any() else [], remarks)

        offsets = self.rows_read + np.cumsum(is_data) - 1
        self.rows_read += int(is_data.sum())
        if not self._columns.time:
            times = offsets.astype(np.float64)
        readings = Readings.of_one_shape(keys, times, times, offsets, tuple(self._columns.channels), values, labels)
        return readings.take(np.flatnonzero(is_sound)) if flaws else readings

    def _values(self, cells: Cells) -> tuple[Floats, Flags]:
        """Return the channels' values, and which of their cells hold no number."""
        values = np.empty((len(cells.lines), len(self._columns.channels)))
        gaps = np.zeros(values.shape, np.bool_)
        for channel, (name, column) in enumerate(self._columns.channels.items()):
            values[:, channel], rows = self._numbers(name, cells.columns[column])
            gaps[rows, channel] = True
        return values, gaps

    def _numbers(self, channel: str, cells: Sequence[str]) -> tuple[Floats, list[int]]:
        if unit := self._columns.units.get(channel):
            return parse_quantities(cells, unit, self._columns.decimal)
        return parse_cells(cells, self._columns.decimal)

    def _labels(self, cells: Cells) -> dict[str, LabelColumn]:
        return {
            name: self._label_column(cells.columns[column], name in self._columns.channels)
            for name, column in (self._columns.labels | self._columns.glimpsed).items()
        }

    def _label_column(self, cells: Sequence[str], is_channel: bool) -> LabelColumn:
        """A channel's numbers reach the rules as its values, once they have been validated."""
        if is_channel:
            labels = np.full(len(cells), None)
            for row in parse_cells(cells, self._columns.decimal)[1]:
                labels[row] = None if is_empty(cells[row]) else cells[row].strip()
            return labels
        numbers = {cell: parse_cell(cell, self._columns.decimal) for cell in set(cells) if not is_empty(cell)}
        texts = {cell: cell.strip() if number is None else label_in(number) for cell, number in numbers.items()}
        return as_column(map(texts.get, cells))

    def _rows_of_bad_quality(self, cells: Cells) -> list[int]:
        marks = () if self._columns.quality is None else cells.columns[self._columns.quality]
        return [row for row, mark in enumerate(marks) if mark.strip().lower() not in self._good]

    def _summary_rows(self, cells: Cells) -> list[int]:
        """Without times, only its label tells a footer's total from a reading. One that repeats is a name."""
        labels = () if self._columns.time else cells.columns[0]
        last = range(max(0, len(labels) - _LONGEST_FOOTER), len(labels))
        return [row for row in last if _SUMMARY(labels[row]) and labels.count(labels[row]) == 1]

    def _keys(self, cells: Cells) -> list[bytes]:
        if not self._columns.key:
            return [self._default_key] * len(cells.lines)
        parts = [cells.columns[column] for column in self._columns.key]
        texts = parts[0] if len(parts) == 1 else list(map(_joined_tags, zip(*parts, strict=True)))
        return list(map(self._tidy_keys.__getitem__, texts))

    def _report_text(self, cells: Cells, gaps: Sequence[Sequence[int]], remarks: Remarks) -> None:
        channels = list(self._columns.channels.items())
        for row, channel in gaps:
            name, column = channels[channel]
            if not is_empty(cells.columns[column][row]) and name not in self._columns.labels:
                remarks.skip("cell", f"of text in column {name!r}", cells.lines[row])
