"""Mahalanobis distances that bear absent, constant and duplicated channels, for use inside kernels.

A factor holds a covariance as L D Lᵀ, with D on its diagonal. There, 0 marks a channel that takes no part.
"""

import math

from detectors.core.compiled import Floats, inlined_kernel

TINY_VARIANCE = 1e-280  # that of a constant channel, so that any move is boundless
_BOUNDLESS = 1e250
_FLOOR = 1e-9  # the least share of a channel's variance that the others are taken to leave unexplained


@inlined_kernel
def factorise(covariance: Floats, values: Floats, mean: Floats, factor: Floats) -> int:
    """Factor the lower triangle over the channels that have a value and a mean. Return how many are independent."""
    rank = 0
    for c in range(len(mean)):
        present = not math.isnan(values[c] - mean[c])
        pivot = covariance[c, c]
        for j in range(c):
            factor[c, j] = 0.0
            if present and factor[j, j] > TINY_VARIANCE:
                shared = covariance[c, j]
                for i in range(j):
                    shared -= factor[c, i] * factor[j, i] * factor[i, i]
                factor[c, j] = shared / factor[j, j]
                pivot -= factor[c, j] * shared
        factor[c, c] = max(pivot, _FLOOR * covariance[c, c], TINY_VARIANCE) if present else 0.0
        rank += is_independent(covariance, factor, c)
    return rank


@inlined_kernel
def is_independent(covariance: Floats, factor: Floats, c: int) -> bool:
    return bool(factor[c, c] > max(2 * _FLOOR * covariance[c, c], TINY_VARIANCE))


@inlined_kernel
def squared_distance(factor: Floats, values: Floats, mean: Floats, residuals: Floats) -> float:
    square = 0.0
    for c in range(len(mean)):
        rest = 0.0
        if factor[c, c] > 0:
            rest = values[c] - mean[c]
            for j in range(c):
                rest -= factor[c, j] * residuals[j]
            square += rest * rest / factor[c, c]
        residuals[c] = rest
    return min(square, _BOUNDLESS)


@inlined_kernel
def log_determinant(factor: Floats) -> float:
    total = 0.0
    for c in range(len(factor)):
        if factor[c, c] > TINY_VARIANCE:
            total += math.log(factor[c, c])
    return total
