"""One model for all of a channel's regimes. Each is shifted and stretched onto the same level and noise."""

import numpy as np

from detectors.auto import constants
from detectors.auto.forecast import long_mean
from detectors.auto.regimes import is_still
from detectors.core.compiled import Record, Records, inlined_kernel, kernel

FRAME = np.dtype(
    [
        ("gain", np.float64),  # the model sees gain × reading + offset
        ("offset", np.float64),
        ("is_on", np.int16),  # whether the channel has habits to switch between
        ("regime", np.int16),  # the one that it is set for
        ("rests", np.int32),  # whether that one is left out of the model, being still while another is not
    ]
)


@inlined_kernel
def framed(frame: Record, reading: float) -> float:
    return float(frame.gain * reading + frame.offset)


@inlined_kernel
def unframed(frame: Record, value: float) -> float:
    return float((value - frame.offset) / frame.gain)


@inlined_kernel
def resolution_of(channel: Record) -> float:
    """Return the sensor's step as the model sees it."""
    return float(channel.quantisation.resolution * channel.frame.gain)


@inlined_kernel
def rounding_of(channel: Record) -> float:
    """Return the spread that rounding alone gives."""
    return constants.ROUNDING_SPREAD * resolution_of(channel) + 1e-150


@kernel
def set_frame(channel: Record, regimes: Records, index: int) -> None:
    """Put the regime's level where the model's long mean is, so that it goes on where it left off."""
    frame, regime, resolution = channel.frame, regimes[index], channel.quantisation.resolution
    has_life = False
    for other in range(len(regimes)):
        has_life |= regimes[other].is_habit != 0 and not is_still(regimes[other], resolution)
    frame.regime, frame.rests = index, has_life and is_still(regime, resolution)
    frame.gain = min(max(channel.unit / max(regime.step, resolution), 1e-12), 1e12)
    frame.offset = long_mean(channel.forecast) - frame.gain * (regime.level if frame.rests else regime.baseline)
