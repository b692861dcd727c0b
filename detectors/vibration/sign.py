"""The evidence of one burst against one part."""

from typing import NamedTuple

from detectors.vibration.envelope import Carrier
from detectors.vibration.lines import NO_LINE, Line

_FAINT = 0.1  # of a band's energy


class Sign(NamedTuple):
    p_value: float
    expected: float  # Hz, at the stated speed
    loudness: float  # the RMS of the burst where bearings ring, in its unit
    lines: tuple[Line, ...] = (NO_LINE,)  # at each harmonic
    carrier: Carrier | None = None
    axis: str = ""

    @property
    def frequency(self) -> float:
        return self.lines[0].frequency

    @property
    def share(self) -> float:
        """Of the band's energy, that comes in this rhythm. Sharp strikes alone swing it by twice its mean."""
        return min(self.lines[0].amplitude / 2, 1.0)

    @property
    def is_faint(self) -> bool:
        return self.share < _FAINT

    @property
    def strikes(self) -> float:
        """About their RMS, in the burst's unit."""
        return float(self.share**0.5 * self.loudness)
