"""The size of a channel's forecast errors over several spans, and how much each error resembles the last."""

import math

import numpy as np

from detectors.auto.forecast import CENTRE_MEMORY
from detectors.core.compiled import Record, inlined_kernel, kernel

SIGMA_PER_SPREAD = 1.25  # a Gaussian's standard deviation over its mean absolute deviation
_SHORT = 4  # memories, in readings
_MEDIUM = 110
_SLOW = 20
_LONG = 600
_ECHO_MEMORY = 50
_INFLATES_FROM = 1.5  # times the usual spread
_INFLATES_AFTER_CHANGE = 0.8  # the same once the spread is known to have changed

# The spreads are mean absolute errors.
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
        ("echo", np.float64),  # the mean product of successive errors
    ]
)


@inlined_kernel
def absorb(noise: Record, error: float, readings: int) -> None:
    noise.age += 1
    size, youth, lifetime = abs(error), 1 / noise.age, 1 / readings
    noise.short += max(youth, 1 / _SHORT) * (size - noise.short)
    noise.medium += max(youth, 1 / _MEDIUM) * (size - noise.medium)
    noise.slow += max(youth, 1 / _SLOW) * (size - noise.slow)
    noise.long += max(youth, 1 / _LONG) * (size - noise.long)
    noise.usual += max(lifetime, 1 / CENTRE_MEMORY) * (size - noise.usual)
    gain = max(lifetime, 1 / _ECHO_MEMORY)
    noise.square += gain * (error * error - noise.square)
    noise.echo += gain * (error * noise.last_error - noise.echo)
    noise.last_error = error


@inlined_kernel
def deflation(noise: Record, unsettled: bool) -> float:
    """Return the factor that discounts deviations while a channel is noisier than it usually is."""
    bearable = (_INFLATES_AFTER_CHANGE if unsettled else _INFLATES_FROM) * noise.usual
    return float(bearable / noise.medium) if noise.medium > bearable > 0 else 1.0


@inlined_kernel
def contrast(spread: float, baseline: float, grain: float) -> float:
    """Return nearly the logarithm of their ratio, for less."""
    return (spread - baseline) / math.sqrt((spread + grain) * (baseline + grain))


@inlined_kernel
def echo_strength(noise: Record, grain: float) -> float:
    """Return the size of the errors' autocorrelation, stretched towards 1 as Student's t is."""
    correlation = 0.95 * min(abs(noise.echo) / (noise.square + grain * grain), 1.0)
    return correlation / math.sqrt(1 - correlation * correlation)


@kernel
def restart_spreads(noise: Record, spread: float) -> None:
    noise.age = 4
    noise.short = noise.medium = noise.slow = noise.long = spread
