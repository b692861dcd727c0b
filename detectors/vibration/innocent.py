"""Lines that a sound machine has too: those of its shaft, of the mains, and of anything slower that knocks."""

import math
from typing import NamedTuple, Self

from detectors.vibration.lines import SPEED_ERROR, Line, Lines

HARMONICS = 3  # of a line, that are looked at
BLUR = 0.3  # bins by which noise can move a line that is worth a look
DRIFT = 0.002  # of the mains, and of a shaft's speed within a burst

_MAINS = (50.0, 60.0)  # Hz
_CLEAR_TONE = 10.0  # times the noise, which reaches that in one bin of 2,000
_SHAFT_HARMONICS = 10
_MOST_TEETH = 32  # the highest harmonic of something slower that a line is taken for
_COMPARABLE = 0.5  # of a line's amplitude


class Innocent(NamedTuple):
    """The frequencies whose multiples prove nothing."""

    stated: float  # the shaft's speed, in Hz
    measured: float
    resolution: float
    mains: list[float]
    bases: set[float]

    @classmethod
    def of(cls, plain: Lines, stated: float, resolution: float) -> Self:
        measured = _shaft_speed(plain, stated, resolution)
        # If the shaft seems to be off its speed because the sensor's clock is, so do the mains.
        mains = [each * clock for each in _MAINS for clock in (1.0, measured / stated)]
        # Magnetic forces and rectifiers beat at even multiples of the mains.
        return cls(stated, measured, resolution, mains, {stated, measured, *(2 * each for each in mains)})

    def explains(self, frequency: float) -> bool:
        misses = [frequency - each for each in self.mains] + [math.remainder(frequency, each) for each in self.bases]
        return min(map(abs, misses)) <= BLUR * self.resolution + DRIFT * frequency


def is_overtone(line: Line, lines: Lines, resolution: float, lowest: int = 2) -> bool:
    """Tell whether this is one tooth in the comb of something slower, such as a chipped gear on another shaft."""
    least = _COMPARABLE * line.amplitude
    tall = [each for each, amplitude in zip(lines.frequencies, lines.amplitudes, strict=True) if amplitude > least]
    others = [each for each in tall if each != line.frequency and each < 2 * line.frequency - resolution]
    # As the nth tooth it has 2n - 2 others below its own harmonic, and most of those must be there.
    for tooth in range(lowest, min(_MOST_TEETH, int(line.frequency / (3 * resolution)), len(others)) + 1):
        spacing = line.frequency / tooth
        if sum(abs(math.remainder(each, spacing)) <= BLUR * resolution for each in others) >= tooth:
            return True
    return False


def is_side_band(line: Line, lines: Lines, innocent: Innocent) -> bool:
    """Tell whether a line that is a turn or two of the shaft away has the stronger family.

    One side band may outgrow the line that it stands beside, but its harmonics lie ever further from that line's.
    """

    def strength(frequency: float) -> float:
        harmonics = (
            lines.near(each * frequency, each * BLUR * innocent.resolution) for each in range(1, HARMONICS + 1)
        )
        return sum(each.amplitude for each in harmonics)

    beside = (line.frequency + turns * innocent.measured for turns in (-2, -1, 1, 2))
    own = strength(line.frequency)
    return any(strength(each) > own and not innocent.explains(each) for each in beside)


def _shaft_speed(plain: Lines, stated: float, resolution: float) -> float:
    """Return the speed as the burst shows it, since every shaft is a little out of balance. Harmonics sharpen it."""
    first = plain.near(stated, SPEED_ERROR * stated)
    if first.prominence < _CLEAR_TONE:
        return stated
    speed, weight = first.frequency, first.prominence
    for harmonic in range(2, _SHAFT_HARMONICS + 1):
        if (line := plain.near(harmonic * speed, BLUR * resolution)).prominence >= _CLEAR_TONE:
            weight += (own := line.prominence * harmonic**2)
            speed += own / weight * (line.frequency / harmonic - speed)
    return speed
