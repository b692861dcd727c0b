"""Remembers which series each key stands for, where compiled code can look it up."""

from collections.abc import Callable, Sequence

import numpy as np

from consumer.model.numbering import Numbering
from consumer.model.packed import Packed, take
from consumer.state.ledger import REFUSED
from detectors.core.compiled import Integers

_SPARE_KEYS = 1024


class KeyCache:
    _series: Integers  # by a key's number

    def __init__(self) -> None:
        self._clear()

    def look_up(self, keys: Packed[bytes], alive: int, ask: Callable[[Sequence[bytes]], Integers]) -> Integers:
        """Return each key's series. `alive` counts the series, and `ask` gets the keys that are not known here."""
        if len(self._keys) > 2 * alive + _SPARE_KEYS:  # most are of series that have expired, or were refused
            self._clear()
        if self._forgotten:
            self._series[np.isin(self._series, list(self._forgotten))] = REFUSED
            self._forgotten.clear()
        numbers = self._keys.numbers_of(keys)
        if len(self._keys) > len(self._series):
            self._series = np.concatenate([self._series, np.full(len(self._keys), REFUSED)])
        series = self._series.take(numbers)
        if len(unknown := np.flatnonzero(series == REFUSED)):
            series[unknown] = self._series[numbers[unknown]] = ask(list(take(keys, unknown)))
        return series

    def forget(self, series: int) -> None:
        self._forgotten.add(series)

    def _clear(self) -> None:
        self._keys = Numbering()
        self._series = np.empty(0, np.int64)
        self._forgotten: set[int] = set()
