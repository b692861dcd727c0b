"""Each series' latest readings, for the console. Only the trend of its health is stored: the rest soon comes again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumer.state.last_bursts import LastBursts
from consumer.state.rows import rows_as_bytes
from consumer.state.section import Section
from detectors.core.compiled import Integers, Records
from detectors.core.table import clear_rows, grow

VALUE, LOW, HIGH = range(3)
POINTS = 96  # of a trend
# Readings in a ring. It is as long as keeps the rings of a table within `_VALUES`.
_SHORTEST, _LONGEST, _VALUES = 128, 2048, 500_000

MOMENT = np.dtype([("time", np.float64), ("evp", np.float32), ("mode", np.int32)])
# Part of the stored format. Each point is the last health in its `span` of seconds, which doubles when they run out.
TREND = np.dtype(
    [("points", "<i8"), ("span", "<f8"), ("began", "<f8"), ("times", "<f8", POINTS), ("health", "<f4", POINTS)]
)
TREND_SECTION = Section("trend", bytes, fits=lambda body, _: len(body) in (0, TREND.itemsize))


class Rings(NamedTuple):
    """A series' reading number n is at n modulo the length, which is a power of two."""

    counts: Integers
    moments: Records  # (series, length)
    values: NDArray[np.float32]  # (series, length, channels, 3)


class Recent:
    def __init__(self, channels: int, has_trend: bool) -> None:
        length = _length_for(channels)
        moments, values = np.zeros((1, length), MOMENT), np.zeros((1, length, channels, 3), np.float32)
        self.rings = Rings(np.zeros(1, np.int64), moments, values)
        self.trends: Records = np.zeros((1, int(has_trend)), TREND)
        self.bursts = LastBursts()

    def places(self, row: int) -> Integers:
        """Return where a series' readings are in its ring, the oldest first."""
        count, length = int(self.rings.counts[row]), self.rings.moments.shape[1]
        places: Integers = np.arange(max(count - length, 0), count) % length
        return places

    def grow(self, rows: int) -> None:
        counts, moments, values = self.rings
        if (length := _length_for(rows * values.shape[2])) < moments.shape[1]:
            latest = counts[:, None] - 1 - (counts[:, None] - 1 - np.arange(length)) % length
            kept = np.arange(len(counts))[:, None], latest % moments.shape[1]
            self.rings = Rings(counts, moments[kept].copy(), values[kept].copy())
        grow((*self.rings, self.trends), rows)

    def drop(self, rows: Integers) -> None:
        clear_rows((self.rings.counts, self.trends), rows)
        for row in rows.tolist():
            self.bursts.drop(row)

    def save(self, rows: Integers) -> list[bytes]:
        return rows_as_bytes(self.trends[rows])

    def load(self, rows: Integers, bodies: Sequence[bytes]) -> Sequence[int]:
        for row, body in zip(rows.tolist(), bodies, strict=True):
            if body and self.trends.size:
                self.trends[row] = np.frombuffer(body, TREND)
        return ()

    def sizes(self, rows: Integers) -> int:
        return int(self.trends[0].nbytes)


def _length_for(values_at_once: int) -> int:
    fitting = max(_VALUES // max(values_at_once, 1), _SHORTEST)
    return min(1 << (fitting.bit_length() - 1), _LONGEST)
