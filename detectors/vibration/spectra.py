"""A burst as an analyst looks at it: its waveform, its spectrum and its envelope spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats
from detectors.vibration.burst import Burst
from detectors.vibration.diagnosis import pieces_of, reach_for, signs_among
from detectors.vibration.envelope import Carrier, envelopes_of
from detectors.vibration.geometry import Suspect
from detectors.vibration.innocent import HARMONICS
from detectors.vibration.spectrum import Spectrum

_USUAL_REACH = 1000.0  # Hz of an envelope spectrum, where no bearing says how much is needed


class Curve(NamedTuple):
    """Points at equal steps from zero."""

    step: float
    values: Floats

    def thinned(self, most: int) -> tuple[Floats, Floats]:
        """Return the positions and values of about so many points: the lowest and the highest of each stretch."""
        chosen, width = np.arange(len(self.values)), -(-2 * len(self.values) // most)
        if width > 2:
            stretches = np.pad(self.values, (0, -len(chosen) % width), "edge").reshape(-1, width)
            chosen = np.unique(chosen[::width] + np.array([stretches.argmin(axis=1), stretches.argmax(axis=1)]))
        return chosen.astype(np.float64) * self.step, self.values[chosen]


class Spectra(NamedTuple):
    waveform: Curve  # by seconds, in the burst's unit
    spectrum: Curve  # by Hz: the peak value of a tone, in the burst's unit
    envelope: Curve  # by Hz: the share of the carrier's energy that comes in that rhythm
    carrier: Carrier
    faults: dict[Suspect, list[float]]  # Hz: each one's frequency and harmonics, if the speed is known


def spectra_of(burst: Burst, suspects: Sequence[Suspect] = (), blamed: Suspect | None = None) -> Spectra:
    """The envelope is that of the band which shows `blamed` best, or else any suspect, or else the widest.

    >>> tone = 0.5 * np.sin(2 * np.pi * 50 * np.arange(1000) / 1000)
    >>> step, amplitudes = spectra_of(Burst(tone, 1000)).spectrum
    >>> float(step * amplitudes.argmax()), round(float(amplitudes.max()), 3)
    (50.0, 0.5)
    """
    suspects = suspects if burst.shaft else ()
    signs = signs_among({"": burst}, suspects)
    clearest = min(signs, key=lambda each: (each != blamed, signs[each].p_value), default=None)
    reach = reach_for(burst, suspects) if suspects else _USUAL_REACH
    pieces = [envelopes_of(piece, reach) for piece in pieces_of(burst)]
    carriers, resolution = pieces[0].carriers, pieces[0].spectra.resolution
    carrier = (clearest and signs[clearest].carrier) or carriers[0]
    amplitudes = np.mean([piece.spectra.amplitudes[carriers.index(carrier)] for piece in pieces], axis=0)
    plain, shaft = Spectrum.of(burst.samples, burst.rate), burst.shaft or 0.0
    return Spectra(
        Curve(1 / burst.rate, burst.samples),
        Curve(plain.resolution, plain.amplitudes),
        Curve(resolution, amplitudes / 2),
        carrier,
        {each: [harmonic * each.order * shaft for harmonic in range(1, HARMONICS + 1)] for each in suspects},
    )
