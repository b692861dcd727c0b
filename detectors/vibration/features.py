"""The few figures that stand for a burst."""

from collections.abc import Sequence

import numpy as np

from detectors.vibration.burst import Burst, Unit
from detectors.vibration.lines import SPEED_ERROR
from detectors.vibration.spectrum import Spectrum

Band = tuple[float, float]  # Hz

VELOCITY = "velocity_rms"
DECADES: tuple[Band, ...] = ((10, 100), (100, 1000), (1000, 10000))
ORDERS = (1, 2, 3)

_MILLIMETRES: dict[Unit, float] = {"g": 9806.65, "m/s²": 1000.0, "mm/s": 1.0}
_SLOW_SHAFT = 10.0  # Hz. Below 600 r/min, the band of ISO 20816-3 begins lower
_ISO_BAND, _SLOW_ISO_BAND = (10.0, 1000.0), (2.0, 1000.0)


def features_of(burst: Burst, bands: Sequence[Band] = DECADES) -> dict[str, float]:
    """Return velocity and shaft orders in mm/s RMS, and the rest in the burst's unit. What it cannot show is left out.

    >>> time = np.arange(4096) / 4096
    >>> features = features_of(Burst(0.1 * np.sin(2 * np.pi * 25 * time), 4096, "g", shaft=25))
    >>> [round(features[name], 3) for name in ("rms", "crest_factor", "kurtosis", "velocity_rms", "order_1")]
    [0.071, 1.414, 1.5, 4.415, 4.415]
    """
    centred = burst.samples - burst.samples.mean()
    squares = centred * centred
    variance, peak = float(squares.mean()), float(np.sqrt(squares.max()))
    relative = squares / variance  # since a fourth power could overflow
    features = {
        "rms": variance**0.5,
        "peak": peak,
        "crest_factor": peak / variance**0.5,
        "kurtosis": float(np.mean(relative * relative)),
    }
    spectrum = Spectrum.of(centred.astype(np.float32, copy=False), burst.rate)

    def velocity(low: float, high: float) -> float:
        return _MILLIMETRES[burst.unit] * spectrum.rms(low, high, integrated=burst.unit != "mm/s")

    def is_shown(low: float, high: float) -> bool:
        return low < spectrum.highest and high > 2 * spectrum.resolution

    if is_shown(*(band := _SLOW_ISO_BAND if burst.shaft and burst.shaft < _SLOW_SHAFT else _ISO_BAND)):
        features[VELOCITY] = velocity(*band)
    for low, high in bands:
        if is_shown(low, high):
            features[f"band_{low:g}_{high:g}"] = spectrum.rms(low, high)
    for order in ORDERS:
        if is_shown(centre := order * (burst.shaft or 0.0), centre):
            reach = max(SPEED_ERROR * centre, spectrum.resolution / 2)
            features[f"order_{order}"] = velocity(centre - reach, centre + reach)
    return features
