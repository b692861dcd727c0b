"""Least squares a row at a time, by Gentleman's rotations, which keep their digits on smooth series.

For a row with leverage h, the residual of the forecast has variance σ² (1 + h). The residual sum of
squares of m rows is σ² χ²(m − p − 1). So the slides' correction is τ = 1 + h, on m − p − 1 degrees of freedom.
"""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel
from detectors.mahalanobis import TINY_VARIANCE


@inlined_kernel
def forecast(channel: Record, factor: Floats, lags: Floats, row: Floats) -> tuple[float, float]:
    """Return the next reading less the centre, and τ times the residual sum of squares."""
    last, floor = len(row) - 1, _rounding(channel)
    _fill(row, lags, 0.0)
    leverage = 0.0
    for i in range(last):
        rest = row[i]
        leverage += rest * rest / (factor[i, i] + (floor if i else 0.0))
        for j in range(i + 1, last + 1):
            row[j] -= rest * factor[i, j]
    return -row[last], min((1 + leverage) * (factor[last, last] + floor), 1e250)


@inlined_kernel
def inherited_doubt(factor: Floats, doubts: Floats, coefficients: Floats) -> float:
    """Bound the error, in standard deviations, that stand-ins among the lags pass on to the forecast."""
    last, doubt = len(factor) - 1, 0.0
    for i in range(last - 1, 0, -1):
        coefficients[i] = factor[i, last]
        for j in range(i + 1, last):
            coefficients[i] -= factor[i, j] * coefficients[j]
        doubt += abs(coefficients[i]) * doubts[i - 1]
    return min(doubt, 1e9)


@inlined_kernel
def learn(channel: Record, factor: Floats, lags: Floats, value: float, row: Floats) -> None:
    _fill(row, lags, value)
    channel.rows += 1
    weight, floor = 1.0, _rounding(channel)
    for i in range(len(row)):
        rest = row[i]
        if i and factor[i, i] == 0 and weight * rest * rest <= floor:
            continue  # so far this lag follows from the others, as on a ramp
        total = factor[i, i] + weight * rest * rest
        gain = weight * rest / total
        weight *= factor[i, i] / total
        factor[i, i] = total
        for j in range(i + 1, len(row)):
            row[j] -= rest * factor[i, j]
            factor[i, j] += gain * row[j]


@inlined_kernel
def halve(channel: Record, factor: Floats) -> None:
    """Give all rows so far half their weight."""
    channel.rows /= 2
    for i in range(len(factor)):
        factor[i, i] /= 2


@inlined_kernel
def freedom(channel: Record, order: int) -> float:
    return float(channel.rows - order - 1)


@inlined_kernel
def residual_divergence(rows: float, ratio: float) -> float:
    """Return KL between the residuals' Gaussians, before and after a row multiplies their squares by 1 + ratio."""
    growth = (1 + ratio) * rows / (rows + 1)
    return (math.log(growth) + 1 / growth - 1) / 2


@inlined_kernel
def _fill(row: Floats, lags: Floats, value: float) -> None:
    row[0], row[len(row) - 1] = 1.0, value
    for i in range(len(lags)):
        row[1 + i] = lags[i]


@inlined_kernel
def _rounding(channel: Record) -> float:
    """Return a sum of squares that rounding alone might leave."""
    per_row = 1e-18 * channel.squares / channel.count + 1e-26 * (channel.centre + channel.mean) ** 2
    return float(per_row * channel.rows + TINY_VARIANCE)
