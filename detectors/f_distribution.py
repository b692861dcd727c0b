"""The F distribution, for use inside kernels.

It is written for the ratio u = χ²(degrees) / χ²(freedom), so u · freedom / degrees is F(degrees, freedom).
"""

import math

from detectors.core.compiled import inlined_kernel, kernel

_MOST_TERMS = 500


@inlined_kernel
def log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@kernel
def ratio_tail(ratio: float, degrees: float, freedom: float) -> float:
    """Return P(u > ratio), an incomplete beta function."""
    if ratio <= 0:
        return 1.0
    ratio = min(ratio, 1e300)
    a, b = freedom / 2, degrees / 2
    front = math.exp(b * math.log(ratio) - (a + b) * math.log1p(ratio) - log_beta(a, b))
    if ratio * (a + 1) > b + 1:
        return front / (a * _continued_fraction(a, b, 1 / (1 + ratio)))
    return 1 - front / (b * _continued_fraction(b, a, ratio / (1 + ratio)))


@kernel
def ratio_limit(tail: float, degrees: float, freedom: float) -> float:
    """Return the ratio that has this tail."""
    a, b = freedom / 2, degrees / 2
    beta = log_beta(a, b)
    growth = min((b - math.log(tail)) / a, 600.0)  # ln(1 + u), in which the log of the tail is nearly straight
    for _ in range(50):
        here = ratio_tail(math.expm1(growth), degrees, freedom)
        density = math.exp((b - 1) * math.log(-math.expm1(-growth)) - a * growth - beta)
        step = math.log(here / tail) * here / density
        growth = min(max(growth + step, growth / 4), 2 * growth)
        if abs(step) < 1e-5 * growth:
            break
    return math.expm1(growth)


@inlined_kernel
def _continued_fraction(a: float, b: float, x: float) -> float:
    """Evaluate the denominator in Abramowitz and Stegun's 26.5.8, by Lentz's method."""
    upper = value = 1 - (a + b) * x / (a + 1)
    lower = 1.0
    for m in range(1, _MOST_TERMS):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            lower, upper = 1 / (1 + term * lower), 1 + term / upper
            value *= upper * lower
        if abs(upper * lower - 1) < 1e-11:
            break
    return value
