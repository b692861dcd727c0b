"""Any file into readings, oldest first. Its content decides how it is read, never its name."""

from collections.abc import Iterator
from itertools import chain
from pathlib import PurePath
from typing import IO

from consumer.errors import UsageError
from consumer.files.binary import MARK_LENGTH, binary_table, is_binary_table
from consumer.files.coverage import cures_for
from consumer.files.hints import Hints, Remarks
from consumer.files.json_documents import is_json_documents, read_json_documents
from consumer.files.lines import is_json_lines, is_line_protocol, read_lines
from consumer.files.order import backwards, is_newest_first
from consumer.files.tables import read_table
from consumer.files.text import Rewound, read_text, tidy_key
from consumer.files.wav import is_wav, read_wav
from consumer.model.readings import Readings

# The first whose test accepts the start of the file reads it. Anything else is a table.
_READERS = ((is_json_documents, read_json_documents), (is_json_lines, read_lines), (is_line_protocol, read_lines))
_SUFFIXES = (".gz", ".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".json", ".lp", ".parquet", ".xlsx", ".xlsm", ".wav")


def read_file(stream: IO[bytes], name: str, hints: Hints, remarks: Remarks) -> Iterator[Readings]:
    """Yield batches of readings, none empty. Raises `UsageError` if the file is ambiguous or gives none."""
    try:
        mark = _first_bytes(stream)
        if is_wav(mark):
            yield from read_wav(mark, stream, _key_for(name), hints, remarks)
            return
        if is_binary := is_binary_table(mark):
            pieces, hints = binary_table(mark, stream, hints, remarks)
        else:
            pieces = read_text(Rewound(mark, stream), hints.encoding, remarks)
        head = next(pieces, "")
        if not head.strip():
            raise UsageError("it is empty")
        read = next((reader for accepts, reader in _READERS if not is_binary and accepts(head)), read_table)
        batches = filter(len, read(head, pieces, _key_for(name), hints, remarks))
        first = next(batches, None)
        if first is None:
            problem = "; ".join(["it holds no readings", *remarks.lines()])
            raise UsageError(". ".join([problem, *cures_for(remarks.unread())]))
        if is_newest_first(first):
            remarks.notes.append("the newest row comes first, so rows are read and counted from the end")
            yield from backwards(chain([first], batches))
        else:
            yield from chain([first], batches)
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def _first_bytes(stream: IO[bytes]) -> bytes:
    try:
        return stream.read(MARK_LENGTH)
    except OSError as error:
        raise UsageError(error.strerror) from None


def _key_for(name: str) -> str:
    """Return the key of rows that name none: `data/pump-7.csv.gz` gives `pump-7`."""
    path = PurePath("stdin" if name == "-" else name)
    while path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix("")
    return tidy_key(path.name) or path.name
