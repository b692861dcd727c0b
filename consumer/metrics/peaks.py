"""Each series' highest EVP of the last minute."""

import numpy as np

from detectors.core.compiled import Floats, Integers

WINDOW = 60  # seconds
PERIOD = 10  # a peak outlives the window by less than this
_SLOTS = WINDOW // PERIOD + 1


class Peaks:
    """A ring of slots, each holding every series' peak within one period. Reading it changes nothing."""

    def __init__(self) -> None:
        self._peaks = np.full((_SLOTS, 0), np.nan)
        self._periods = np.full(_SLOTS, -_SLOTS)  # the one that each slot holds

    def record(self, series: Integers, evp: Floats, now: float) -> None:
        period = int(now // PERIOD)
        slot = period % _SLOTS
        if self._periods[slot] != period:
            self._periods[slot] = period
            self._peaks[slot] = np.nan
        self._make_room(int(series.max(initial=-1)) + 1)
        np.fmax.at(self._peaks[slot], series, evp)

    def recent(self, now: float) -> Floats:
        """Return the peaks by series number, with NaN for a series that was not scored in the window."""
        peaks = np.full(self._peaks.shape[1], np.nan)
        for slot in np.flatnonzero(self._periods > now // PERIOD - _SLOTS):
            np.fmax(peaks, self._peaks[slot], out=peaks)
        return peaks

    def _make_room(self, series: int) -> None:
        room = self._peaks.shape[1]
        if series > room:
            more = max(series - room, room // 4)
            self._peaks = np.pad(self._peaks, ((0, 0), (0, more)), constant_values=np.nan)


def highest(values: Floats, most: int) -> Integers:
    """Return the indices of the highest values, in no order, leaving out NaN."""
    present = np.flatnonzero(~np.isnan(values))
    if len(present) <= most:
        return present
    # A partition slows down on the many ties of a quiet fleet; a sort does not.
    candidates = values[present]
    bar = np.sort(candidates)[-most - 1]
    return np.concatenate([present[candidates > bar], present[candidates == bar][:most]])[:most]
