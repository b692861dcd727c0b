"""The size of a channel's forecast errors: over several spans, at each level, and how much each resembles the last."""

import math

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel

# The spreads are mean absolute errors, with their dependence on the level taken out.
NOISE = np.dtype(
    [
        ("short", np.float64),
        ("medium", np.float64),
        ("slow", np.float64),
        ("long", np.float64),
        ("usual", np.float64),  # over the long run, through changes
        ("age", np.float64),  # readings since the others started afresh
        ("last_error", np.float64),
        ("square", np.float64),
        ("autocovariance", np.float64),  # of successive errors
        ("plain", np.float64),  # like `usual`, with the dependence left in
        ("level_square", np.float64),  # the regression of that on the level
        ("level_product", np.float64),
        ("slope", np.float64),  # as a share of `plain`, or 0 unless it is clear
    ]
)


@inlined_kernel
def absorb(noise: Record, error: float, readings: int) -> None:
    noise.age += 1
    size, youth, lifetime = abs(error), 1 / noise.age, 1 / readings
    noise.short += max(youth, 1 / constants.QUICK_SPREAD) * (size - noise.short)
    noise.medium += max(youth, 1 / constants.QUICK_BASELINE) * (size - noise.medium)
    noise.slow += max(youth, 1 / constants.SLOW_SPREAD) * (size - noise.slow)
    noise.long += max(youth, 1 / constants.SLOW_BASELINE) * (size - noise.long)
    noise.usual += max(lifetime, 1 / constants.LIFETIME) * (size - noise.usual)
    gain = max(lifetime, 1 / constants.AUTOCOVARIANCE_MEMORY)
    noise.square += gain * (error * error - noise.square)
    noise.autocovariance += gain * (error * noise.last_error - noise.autocovariance)
    noise.last_error = error


@inlined_kernel
def regress_on_level(noise: Record, error: float, level: float, readings: int) -> None:
    """The level is measured from the long-run mean."""
    gain, surplus = max(1 / readings, 1 / constants.LIFETIME), abs(error) - noise.plain
    noise.plain += gain * surplus
    noise.level_square += gain * (level * level - noise.level_square)
    noise.level_product += gain * (level * surplus - noise.level_product)


@kernel
def solve_slope(noise: Record, readings: int) -> None:
    """The slope is shrunk to nothing unless it moves the noise by more than chance and `LEAST_SCALING` together."""
    noise.slope = 0.0
    if readings >= constants.YOUNG and noise.level_square > 0 and noise.plain > 0:
        effect = abs(noise.level_product) / (math.sqrt(noise.level_square) * noise.plain)
        doubt = constants.LEAST_SCALING + constants.CLIP / math.sqrt(readings)
        if effect > doubt:
            noise.slope = (1 - (doubt / effect) ** 4) * noise.level_product / noise.level_square / noise.plain


@inlined_kernel
def scaling_at(noise: Record, level: float, resolution: float) -> float:
    """Return the noise at a level, as a multiple of the usual. It is nowhere finer than the sensor's step."""
    if noise.slope == 0:
        return 1.0
    least = min(max(constants.LEAST_SCALING, resolution / noise.plain), 1.0)
    return float(min(max(1 + noise.slope * level, least), 1 / constants.LEAST_SCALING))


@inlined_kernel
def deflation(noise: Record, unsettled: bool) -> float:
    """Return the factor that discounts deviations while a channel is noisier than it usually is."""
    bearable = (constants.NOISY_AFTER_CHANGE if unsettled else constants.NOISY_FROM) * noise.usual
    return float(bearable / noise.medium) if noise.medium > bearable > 0 else 1.0


@inlined_kernel
def contrast(spread: float, baseline: float, rounding: float) -> float:
    """Return nearly the logarithm of their ratio, for less."""
    return (spread - baseline) / math.sqrt((spread + rounding) * (baseline + rounding))


@inlined_kernel
def autocorrelation(noise: Record, rounding: float) -> float:
    """Return the size of the errors' autocorrelation, stretched towards 1 as Student's t is."""
    correlation = 0.95 * min(abs(noise.autocovariance) / (noise.square + rounding * rounding), 1.0)
    return correlation / math.sqrt(1 - correlation * correlation)


@kernel
def restart_spreads(noise: Record, spread: float) -> None:
    noise.age = constants.QUICK_SPREAD
    noise.short = noise.medium = noise.slow = noise.long = spread
