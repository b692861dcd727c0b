"""Each file through a pipeline of its own."""

import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import IO

from consumer.config.settings import Config
from consumer.errors import UsageError
from consumer.files.hints import Hints, Remarks, plural
from consumer.files.reader import read_file
from consumer.logs import plain_text
from consumer.pipeline.pipeline import Pipeline
from consumer.pipeline.quota import Quota
from consumer.readings import key_text
from consumer.replay.output import Output, Totals
from consumer.replay.progress import ProgressBar

_SKIPPED = {
    "late": ("reading", "older than the latest of the same series; sort the rows by time"),
    "series_limit": ("reading", "of series beyond max_series"),
    "bad_value": ("value", "as missing, not finite or too large"),
    "too_many_channels": ("value", "of channels beyond the most that a series can have"),
}


def backtest(files: Sequence[str], config: Config, hints: Hints, output: Output) -> None:
    totals = Totals()
    with closing(ProgressBar(_total_size(files))) as bar:
        for file in files:
            _replay_file(file, config, hints, output, bar, totals)
    output.finish(totals)


def _replay_file(file: str, config: Config, hints: Hints, output: Output, bar: ProgressBar, totals: Totals) -> None:
    name = key_text(file.encode(errors="surrogateescape"))  # a file's name need not be UTF-8, but an event must
    remarks, skipped = Remarks(), Counter[str]()
    with _open(file) as stream, closing(Pipeline(config, name, 0, Quota(config.max_series))) as pipeline:
        for readings in read_file(bar.watch(stream, name), name, hints, remarks):
            outcome = pipeline.process(readings)
            skipped += outcome.skipped
            totals.readings += len(readings)
            totals.events.update(event.kind for event in outcome.events)
            if outcome.events:
                with bar.out_of_the_way(sys.stdout):
                    output.show(outcome.events)
        totals.series.update(pipeline.census())
    if lines := remarks.lines() + [_explain(reason, count) for reason, count in skipped.items()]:
        with bar.out_of_the_way(sys.stderr):
            print(*(plain_text(f"{name}: {line}") for line in lines), sep="\n", file=sys.stderr)


def _explain(reason: str, count: int) -> str:
    noun, why = _SKIPPED.get(reason, ("reading", f"as {reason}"))
    return f"skipped {plural(count, noun)} {why}"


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
