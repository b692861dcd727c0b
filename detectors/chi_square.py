"""Tail probabilities of squared Mahalanobis distances, for use inside kernels."""

import math

from detectors.core.compiled import kernel

_LARGEST_Z = 37.0  # its tail is about the smallest normal float


@kernel
def chi_square_tail(square: float, degrees: int) -> float:
    """Return P(χ² > square), by the finite series that whole degrees of freedom allow."""
    half = square / 2
    if half > 700:
        # The series' first term would underflow. Wilson and Hilferty's cube root is close to Gaussian.
        variance = 2 / (9 * degrees)
        return math.erfc(((square / degrees) ** (1 / 3) - 1 + variance) / math.sqrt(2 * variance)) / 2
    tail, term, shape = 0.0, math.exp(-half), 1.0
    if degrees % 2:
        tail, term, shape = math.erfc(math.sqrt(half)), term * 2 * math.sqrt(half / math.pi), 1.5
    for _ in range(degrees // 2):
        tail += term
        term *= half / shape
        shape += 1
    return min(tail, 1.0)


@kernel
def one_sided_z(square: float, degrees: int) -> float:
    """Return the z at which |N(0, 1)| has the same tail as χ² has at `square`."""
    if degrees == 1:
        return math.sqrt(square)
    return z_of_tail(chi_square_tail(square, degrees))


@kernel
def z_of_tail(tail: float) -> float:
    """Return the z at which |N(0, 1)| has this tail."""
    if tail < 1e-295:
        return _LARGEST_Z
    # The log of the tail is concave, so Newton's method descends to the root from this upper bound.
    z = min(math.sqrt(-2 * math.log(tail)), (1 - tail) / tail * math.sqrt(math.pi / 2))
    for _ in range(20):
        here = math.erfc(z / math.sqrt(2))
        step = math.log(here / tail) * here * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
        z += step
        if abs(step) < 1e-5:
            break
    return max(z, 0.0)
