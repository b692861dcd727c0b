"""A backtest on files."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO

from consumer.errors import UsageError
from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file
from consumer.model.readings import key_text
from consumer.replay.backtest import Backtest


def replay_files(backtest: Backtest, files: Sequence[str], hints: Hints) -> None:
    backtest.bar.start(_total_size(files))
    for file in files:
        name = key_text(file.encode(errors="surrogateescape"))  # a file's name need not be UTF-8, but an event must
        remarks = Remarks()
        with _open(file) as stream:
            backtest.run(name, (name, 0), read_file(backtest.bar.watch(stream), name, hints, remarks), remarks)


def _total_size(files: Sequence[str]) -> int | None:
    """Return the bytes to read, if known. A mistyped name shows here, before any work is done."""
    paths = [Path(file) for file in files if file != "-"]
    try:
        size = sum(path.stat().st_size for path in paths)
    except OSError as error:
        raise UsageError(f"cannot read {error.filename}: {error.strerror}") from None
    return size if len(paths) == len(files) and all(path.is_file() for path in paths) else None


def _open(file: str) -> AbstractContextManager[IO[bytes]]:
    try:
        return nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb")
    except OSError as error:
        raise UsageError(f"cannot read {file}: {error.strerror}") from None
