"""Which series are saved next: spread over time, and never more at once than a transaction can carry."""

from collections.abc import Callable
from itertools import chain, islice

import numpy as np

from consumer.state.ledger import SAVED
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Integers

ROOM = 8 * 1024 * 1024  # bytes of snapshots that are saved, or loaded, at once
_FRAMING = 500  # bytes in a record beside its stages' sections, roughly


class SnapshotScheduler:
    def __init__(self, index: SeriesIndex, sizes: Callable[[Integers], Integers]) -> None:
        self._index = index
        self._sizes = sizes  # of series' sections, in bytes
        self._cursor = 0.0  # as a fraction of all series
        # These go into the next transaction whatever their size: re-reading the input would not repeat their change.
        self.urgent: set[int] = set()
        # These go next. Otherwise a restore under other rules could raise their alerts a second time.
        self._alerted = index.alerted
        self.waiting: dict[int, None] = {}  # in order of their turns

    def __bool__(self) -> bool:
        return bool(self.urgent or self._alerted or self.waiting)

    @property
    def unsaved_since(self) -> Integers:
        return self._index.ledger["unsaved_since"][: len(self._index.keys)]

    def turn(self, fraction: float) -> None:
        """Queue the changed series among the next `fraction` of them all."""
        count, fraction = len(self.unsaved_since), min(fraction, 1.0)
        first, last = int(self._cursor * count), int((self._cursor + fraction) * count)
        passed = np.arange(count) if fraction == 1 else np.arange(first, last) % max(count, 1)
        self._cursor = (self._cursor + fraction) % 1
        self.waiting.update(dict.fromkeys(passed[self.unsaved_since[passed] != SAVED].tolist()))

    def reserve(self, series: Integers) -> Integers:
        """Return as many of these as the next transaction has room for, and make them urgent."""
        if not len(series):
            return series
        candidates = dict.fromkeys(chain(self.urgent, series[: ROOM // _FRAMING].tolist()))
        self.urgent.update(islice(candidates, self._count_fitting(list(candidates))))
        return series[np.isin(series, list(self.urgent))]

    def take(self) -> Integers:
        """Return the series to save now, and count them as saved."""
        candidates = list(
            dict.fromkeys(chain(self.urgent, islice(chain(self._alerted, self.waiting), ROOM // _FRAMING)))
        )
        taken = sorted(candidates[: max(self._count_fitting(candidates), len(self.urgent))])
        self.drop(taken)
        self.unsaved_since[taken] = SAVED
        return np.array(taken, np.int64)

    def drop(self, series: list[int]) -> None:
        self.urgent.difference_update(series)
        self._alerted.difference_update(series)
        for number in series:
            self.waiting.pop(number, None)

    def _count_fitting(self, series: list[int]) -> int:
        """The one that fills the room counts too, so that even the largest series has its turn."""
        sizes = _FRAMING + self._sizes(np.array(series, np.int64))
        return int(np.searchsorted(np.cumsum(sizes), ROOM)) + 1
