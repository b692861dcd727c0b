"""Where a message holds bursts of vibration, and what their numbers mean."""

import re
from typing import Literal

import msgspec

from detectors.vibration.burst import FEWEST_SAMPLES, HIGHEST_RATE, LOWEST_RATE
from detectors.vibration.features import DECADES, Band

Given = float | str  # a number, or the path of the field that holds it

Encoding = Literal[
    "int8", "uint8", "int16", "uint16", "int32", "float32", "float64",
    "int16be", "uint16be", "int32be", "float32be", "float64be",
]  # fmt: skip

_MOST_BANDS = 32
_WITH_COMMA = re.compile(r"[-+]?[\d.]*\d,\d").match  # it would pass for the path of a field


class Waveform(msgspec.Struct, frozen=True, kw_only=True):
    samples: str = "*"  # a pattern on the paths of the fields that hold them
    rate: Given | None = None  # Hz
    interval: Given | None = None  # seconds between samples, in place of the rate
    unit: Literal["g", "m/s²", "m/s2", "mm/s"] = "g"
    scale: tuple[Given, ...] = ()  # factors that turn a sample into the unit
    speed: Given | None = None  # of the shaft
    speed_unit: Literal["rpm", "Hz"] = "rpm"
    length: Given | None = None  # the samples that each axis should have
    encoding: Encoding | None = None  # of bytes and of base64 text
    axes: tuple[str, ...] = ()  # the names of those that share a field
    bands: tuple[Band, ...] = DECADES

    def __post_init__(self) -> None:
        for name in ("rate", "interval", "speed", "length", "scale"):
            givens = self.scale if name == "scale" else (getattr(self, name),)
            if any(isinstance(each, str) and _WITH_COMMA(each) for each in givens):
                raise ValueError(f"{name} must be a number without a comma, as in 12800.5, or the path of a field")
        if self.rate is not None and self.interval is not None:
            raise ValueError("interval says the same as rate, so give only one")
        if isinstance(self.rate, float) and not LOWEST_RATE <= self.rate <= HIGHEST_RATE:
            raise ValueError(f"rate must be in Hz, from {LOWEST_RATE:,.0f} to {HIGHEST_RATE:,.0f}")
        if isinstance(self.interval, float) and not 1 / HIGHEST_RATE <= self.interval <= 1 / LOWEST_RATE:
            raise ValueError(f"interval must be in seconds, above zero and at most {1 / LOWEST_RATE:g}")
        if isinstance(self.speed, float) and self.speed <= 0:
            raise ValueError("speed must be above zero")
        if isinstance(self.length, float) and self.length < FEWEST_SAMPLES:
            raise ValueError(f"length must be at least {FEWEST_SAMPLES}")
        if 0 in self.scale:
            raise ValueError("scale must not be zero")
        if len(set(self.axes)) < len(self.axes):
            raise ValueError("axes names one twice")
        if len(self.bands) > _MOST_BANDS or not all(0 <= low < high for low, high in self.bands):
            raise ValueError(
                f"bands takes up to {_MOST_BANDS} pairs of frequencies, the lower first, as in [[10, 100]]"
            )

    def shaft_at(self, speed: float) -> float:
        """Return revolutions a second, whichever way the shaft turns."""
        return abs(speed) / (60 if self.speed_unit == "rpm" else 1)

    @property
    def descriptions(self) -> tuple[str, ...]:
        """The paths of the fields that only describe the samples. The speed is a measurement too."""
        return tuple(each for each in (self.rate, self.interval, self.length, *self.scale) if isinstance(each, str))
