"""The lines of a spectrum: peaks that stand above the noise around them."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from detectors.core.compiled import Floats
from detectors.vibration.spectrum import Spectrum

SPEED_ERROR = 0.04  # a stated speed may be a nameplate's, and a wireless sensor's clock can be 3.6% off
NEIGHBOURS = 32  # bins on each side, whose median is the noise floor

# The median of n exponentials is as sure as the mean of n ln² 2, and the window makes about every two bins one.
_FLOOR_DEGREES = NEIGHBOURS * math.log(2) ** 2
_SHARING = 16  # bins
_PEAK = 3  # bins that a line lifts. The floor is the median of the others
_FAINTEST = 2.0  # times the floor. Noise passes this at every seventh bin


class Line(NamedTuple):
    frequency: float
    prominence: float  # its power over the mean power of the noise
    amplitude: float

    @property
    def decibels(self) -> float:
        return 10 * math.log10(self.prominence)

    @property
    def surprise(self) -> float:
        """Minus the log of the chance that noise reaches this in one bin, given that the floor is only estimated."""
        return _FLOOR_DEGREES * math.log1p(self.prominence / _FLOOR_DEGREES)


NO_LINE = Line(math.nan, 0.0, 0.0)


class Lines(NamedTuple):
    """In order of frequency."""

    frequencies: list[float]
    prominences: list[float]
    amplitudes: list[float]

    def between(self, low: float, high: float) -> list[Line]:
        return [self._line(at) for at in self._within(low, high)]

    def near(self, frequency: float, reach: float) -> Line:
        """Return the highest line within reach."""
        found = self._within(frequency - reach, frequency + reach)
        return self._line(max(found, key=self.amplitudes.__getitem__)) if found else NO_LINE

    def _within(self, low: float, high: float) -> range:
        return range(bisect_left(self.frequencies, low), bisect_right(self.frequencies, high))

    def _line(self, at: int) -> Line:
        return Line(self.frequencies[at], self.prominences[at], self.amplitudes[at])


def lines_of(spectra: Spectrum) -> list[Lines]:
    """Return the lines of each row."""
    power = spectra.power
    medians = _local_medians(power)
    prominences = power * math.log(2) / np.where(medians > 0, medians, np.inf)
    is_line = prominences > _FAINTEST
    is_line[:, 1:-1] &= (power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
    is_line[:, 0] = is_line[:, -1] = False
    chosen = np.flatnonzero(is_line)
    rows, bins = np.divmod(chosen, power.shape[1])
    # A peak's own bin is the nearest to its frequency, which keeps the lines in order.
    frequencies = (spectra.frequencies.take(chosen) / spectra.resolution).clip(bins - 0.5, bins + 0.5)
    columns = (frequencies * spectra.resolution, prominences.take(chosen), spectra.amplitudes.take(chosen))
    lists, starts = [column.tolist() for column in columns], np.searchsorted(rows, np.arange(len(power) + 1)).tolist()
    return [Lines(*(each[start:end] for each in lists)) for start, end in pairwise(starts)]


def _local_medians(power: Floats) -> Floats:
    """A few bins share one median, since the floor changes slowly."""
    bins = power.shape[1]
    width = min(2 * NEIGHBOURS, bins)
    starts = (np.arange(0, bins, _SHARING) + _SHARING // 2 - NEIGHBOURS).clip(0, bins - width)
    windows = np.sort(sliding_window_view(power, width, axis=1)[:, starts])
    medians: Floats = windows[..., max(width - _PEAK, 0) // 2].repeat(_SHARING, axis=1)[:, :bins]
    return medians
