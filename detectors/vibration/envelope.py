"""Spectra of the squared envelope, which show how often a machine's resonances are struck.

Nobody knows beforehand where a bearing rings, so each of the top octaves is tried. Each is tried as it is, and also
pre-whitened, which sets every bin to one size so that no gear or shaft tone can drown it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # it loads `fft` on first use, so a plant without bursts starts sooner

from detectors.core.compiled import Floats
from detectors.vibration.burst import Burst
from detectors.vibration.spectrum import Complexes, Spectrum

_FEWEST_OCTAVES, _MOST_OCTAVES = 4, 8
_LOWEST_RESONANCE = 1000.0  # Hz, to which they reach down from a high rate
_TAPER = 0.05  # of a burst at each end. Cut off sharply, a strong tone would be one great impact


class Carrier(NamedTuple):
    """The band whose envelope is taken."""

    low: float  # Hz
    high: float
    whitened: bool


class Envelopes(NamedTuple):
    carriers: list[Carrier]
    # A row for each carrier, whose amplitudes are shares of the squared envelope's mean. The last is the burst's own.
    spectra: Spectrum
    loudness: float  # the RMS of all the carriers' bands together


def envelopes_of(burst: Burst, highest: float) -> Envelopes:
    """Return the spectra from 0 to `highest` Hz."""
    resolution, centred = burst.rate / len(burst.samples), burst.samples - burst.samples.mean()
    peak = float(np.abs(centred).max()) or 1.0
    transform = scipy.fft.rfft((centred / peak).astype(np.float32, copy=False) * _taper(len(centred)), norm="forward")
    sizes = np.abs(transform)
    whitened = transform * (1 / (sizes + np.finfo(np.float32).tiny))
    top = len(transform) - 1
    bins = min(int(highest / resolution) + 2, top)
    count = min(max(math.ceil(math.log2(burst.rate / 2 / _LOWEST_RESONANCE)), _FEWEST_OCTAVES), _MOST_OCTAVES)
    count = min(count, top.bit_length() - 1)  # so that the lowest holds a bin
    octaves = [(top >> octave + 1, top >> octave) for octave in range(count)]
    bands = [(top >> count, top, True), *((*octave, each) for octave in octaves for each in (True, False))]
    rows = [_squared_envelope((whitened if each else transform)[low:high], bins) for low, high, each in bands]
    return Envelopes(
        [Carrier(low * resolution, high * resolution, each) for low, high, each in bands],
        Spectrum.from_transform(np.array([*rows, transform[:bins]]), resolution),
        peak * float(np.sqrt(2 * np.square(sizes[top >> count :]).sum())),
    )


def _squared_envelope(band: Complexes, bins: int) -> Complexes:
    """Return the first bins of its transform, over its mean. Only as many samples are made as keep aliases out."""
    shown = min(bins, len(band))
    analytic = scipy.fft.ifft(band, scipy.fft.next_fast_len(len(band) + shown, real=True), norm="forward")
    transform = scipy.fft.rfft(analytic.real**2 + analytic.imag**2)
    row = np.zeros(bins, np.complex64)
    row[:shown] = transform[:shown] / (transform[0].real or 1.0)
    return row


@lru_cache(maxsize=8)
def _taper(length: int) -> Floats:
    from_an_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / (_TAPER * length)
    taper: Floats = (np.sin(np.pi / 2 * from_an_end.clip(max=1)) ** 2).astype(np.float32)
    return taper
