"""Scored values, which wait on disk until it is known which of them the page needs."""

from collections.abc import Iterator
from tempfile import TemporaryFile, gettempdir

import numpy as np

from consumer.errors import TailwatchError
from detectors.core.compiled import Integers, Records

POINT = np.dtype(
    [
        ("line", np.int64),  # one channel of one model of one series, or that model's EVP
        ("position", np.int64),  # among the points of its line
        ("time", np.float64),  # Unix milliseconds, whole, as an event has them
        ("value", np.float64),
        ("expected", np.float64),
        ("low", np.float64),
        ("high", np.float64),
    ]
)
CHUNK = 1 << 17  # points


class Spool:
    def __init__(self) -> None:
        self._file = TemporaryFile(buffering=0)  # noqa: SIM115
        self._lengths = np.zeros(0, np.int64)

    def add(self, points: Records) -> None:
        """Give points their positions, and store them."""
        if not len(points):
            return
        points = points[np.argsort(points["line"], kind="stable")]
        lines, firsts, counts = np.unique(points["line"], return_index=True, return_counts=True)
        if lines[-1] >= len(self._lengths):
            self._lengths = self.lengths(2 * lines[-1] + 1)
        points["position"] = np.arange(len(points)) + np.repeat(self._lengths[lines] - firsts, counts)
        self._lengths[lines] += counts
        try:
            points.tofile(self._file)
        except OSError as error:
            raise TailwatchError(f"cannot keep the report's readings in {gettempdir()}: {error}; set TMPDIR") from None

    def lengths(self, lines: int) -> Integers:
        """Return how many points each of the first so many lines has."""
        return np.pad(self._lengths[:lines], (0, max(0, lines - len(self._lengths))))

    def chunks(self) -> Iterator[Records]:
        self._file.seek(0)
        while data := self._file.read(CHUNK * POINT.itemsize):
            yield np.frombuffer(data, POINT)

    def close(self) -> None:
        self._file.close()
