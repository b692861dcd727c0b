"""Tables that are not text. Each kind needs an extra, and a stream that can seek."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import IO

from consumer.errors import UsageError
from consumer.files.hints import Hints, Remarks

_PARQUET, _ZIP = b"PAR1", b"PK\x03\x04"
MARK_LENGTH = 4


def is_binary_table(mark: bytes) -> bool:
    return mark in (_PARQUET, _ZIP)


def binary_table(mark: bytes, rest: IO[bytes], hints: Hints, remarks: Remarks) -> tuple[Iterator[str], Hints]:
    """Return the table as pieces of delimited text, and the hints with which to read those."""
    kind, library, extra = (
        ("a Parquet file", "pyarrow", "parquet") if mark == _PARQUET else ("a workbook", "openpyxl", "excel")
    )
    if not find_spec(library):
        raise UsageError(f"this is {kind}, which needs the `{extra}` extra: pip install '.[{extra}]' in the clone")
    return _pieces(mark, rest, hints, remarks), replace(hints, delimiter="," if mark == _PARQUET else "\t")


def _pieces(mark: bytes, stream: IO[bytes], hints: Hints, remarks: Remarks) -> Iterator[str]:
    with ExitStack() as stack:
        if not stream.seekable():  # both kinds keep their index at the end
            spool = stack.enter_context(TemporaryFile())
            spool.write(mark)
            shutil.copyfileobj(stream, spool)
            stream = spool
        stream.seek(0)
        if mark == _PARQUET:
            from consumer.files.parquet import parquet_text

            yield from parquet_text(stream, remarks)
        else:
            from consumer.files.excel import excel_text

            yield from excel_text(stream, hints.sheet, remarks)
