"""A progress bar on stderr, when that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, BinaryIO, cast

from consumer.logs import plain_text

if TYPE_CHECKING:
    from rich.progress import Progress


class ProgressBar:
    def __init__(self) -> None:
        self._total: int | None = None
        self._progress: Progress | None = None

    def start(self, total: int | None) -> None:
        """Show the bar, for so many bytes or messages."""
        self._total = total
        if sys.stderr.isatty():
            self._progress = _new_progress()
            self._task = self._progress.add_task("", total=total)
            self._progress.start()

    def describe(self, name: str) -> None:
        if self._progress:
            self._progress.update(self._task, description=plain_text(name))

    def advance(self, count: int) -> None:
        if self._progress:
            self._progress.advance(self._task, count)

    def watch(self, stream: IO[bytes]) -> IO[bytes]:
        """Return the stream, made to move the bar as it is read."""
        if not (self._progress and self._total):
            return stream
        return self._progress.wrap_file(cast(BinaryIO, stream), task_id=self._task)

    @contextmanager
    def out_of_the_way(self, stream: IO[str]) -> Iterator[None]:
        """Hide the bar while lines are written to a stream that shares its terminal."""
        shown = self._progress if stream.isatty() else None
        if shown:
            shown.stop()
        yield
        if shown:
            shown.start()

    def close(self) -> None:
        if self._progress:
            self._progress.stop()


def _new_progress() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
