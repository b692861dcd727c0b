"""Spectra under a Hann window, in which each bin also knows the exact frequency of what it holds."""

from typing import NamedTuple, Self

import numpy as np
import scipy  # it loads `fft` on first use, so a plant without bursts starts sooner
from numpy.typing import NDArray

from detectors.core.compiled import Floats

Complexes = NDArray[np.complexfloating]

HANN_WIDTH = 1.5  # bins: the window's equivalent noise bandwidth
_MAIN_LOBE = 2  # bins on each side of a tone


class Spectrum(NamedTuple):
    """The last axis is frequency, from 0 Hz."""

    resolution: float  # Hz from one bin to the next
    power: Floats  # mean squares, which add up to that of the signal
    # A tone spreads over four bins, and each of them gives the tone's own frequency, by reassignment.
    frequencies: Floats

    @classmethod
    def of(cls, samples: Floats, rate: float) -> Self:
        return cls.from_transform(scipy.fft.rfft(samples, norm="forward"), rate / samples.shape[-1])

    @classmethod
    def from_transform(cls, transform: Complexes, resolution: float) -> Self:
        """Take the plain transform, divided by the number of samples. The window is three terms in frequency."""
        mean = transform[..., 1:2].real  # the one that leaves nothing at 0 Hz under the window
        padded = np.concatenate([transform[..., 1:2].conj(), mean, transform[..., 1:]], axis=-1)
        below, above = padded[..., :-2], padded[..., 2:]
        windowed, slope = padded[..., 1:-1] - 0.5 * (below + above), below - above
        power = windowed.real**2 + windowed.imag**2
        offsets = (slope * windowed.conj()).real / (2 * power + np.finfo(power.dtype).tiny)
        return cls(resolution, power * (2 / HANN_WIDTH), (np.arange(power.shape[-1]) + offsets) * resolution)

    @property
    def highest(self) -> float:
        return float(self.power.shape[-1] * self.resolution)

    @property
    def amplitudes(self) -> Floats:
        """The peak value of a tone at each bin."""
        return np.sqrt(2 * HANN_WIDTH * self.power)

    def rms(self, low: float, high: float, *, integrated: bool = False) -> float:
        """Return the RMS of what lies in a band, its ends included, or of the integral of that over time."""
        reach, slack = 2 * _MAIN_LOBE, 0.01 * self.resolution
        near = slice(max(int(low / self.resolution) - reach, 1), int(high / self.resolution) + reach + 1)
        frequencies, power = self.frequencies[near], self.power[near]
        # Less than a cycle in the burst is a drift, which integration would blow up.
        within = (frequencies >= max(low, self.resolution) - slack) & (frequencies <= high + slack)
        weights = 1 / np.square(2 * np.pi * frequencies[within]) if integrated else 1.0
        return float(np.sqrt(np.sum(power[within] * weights)))
