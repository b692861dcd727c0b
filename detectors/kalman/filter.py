"""The Kalman filter of section 2.1, in standardised units.

With W = w I ⊗ V, every covariance is a small matrix ⊗ V. For q = hᵀ R h the equations become

    S = (1 + q) V        a ← a + R h eᵀ / (1 + q)        P ← R − R h hᵀ R / (1 + q)

These are the standard ones: the paper misprints V for S in the gain, and the updated P in S.
"""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel
from detectors.kalman.state import Model, Scratch, Settings

NOISE_FLOOR = 1e-8  # added to V, which a noiseless or duplicated channel makes singular
EXCESS_RATE = 0.1
# Three standard errors of one channel's mean excess. Without a margin, W would chase plain noise.
EXCESS_MARGIN = 3 * math.sqrt(2 * EXCESS_RATE / (2 - EXCESS_RATE))


@inlined_kernel
def predict(model: Model, size: int, predicted: Floats) -> None:
    for c in range(len(predicted)):
        total = 0.0
        for i in range(size):
            total += model.regressors[i] * model.coefficients[i, c]
        predicted[c] = total


@inlined_kernel
def squared_distance(noise: Floats, scratch: Scratch) -> tuple[float, int]:
    """Return eᵀ V⁻¹ e over the channels that take part, and how many of them are independent."""
    innovation, factor, whitened = scratch.innovation, scratch.factor, scratch.whitened
    square, rank = 0.0, 0
    for c in range(len(innovation)):  # V = L D Lᵀ, with D on the diagonal of `factor`
        if math.isnan(innovation[c]):
            continue
        floor = NOISE_FLOOR * max(1.0, noise[c, c])
        pivot, rest = noise[c, c] + floor, innovation[c]
        for j in range(c):
            factor[c, j] = 0.0
            if not math.isnan(innovation[j]):
                shared = noise[c, j]
                for i in range(j):
                    if factor[c, i] != 0:
                        shared -= factor[c, i] * factor[j, i] * factor[i, i]
                factor[c, j] = shared / factor[j, j]
                pivot -= factor[c, j] * shared
                rest -= factor[c, j] * whitened[j]
        factor[c, c], whitened[c] = max(pivot, floor), rest
        square += rest * rest / factor[c, c]
        rank += pivot > 1e-3 * noise[c, c]
    return square, max(rank, 1)


@inlined_kernel
def diffuse(model: Model, series: Record, degrees: int, settings: Settings, gain: Floats) -> tuple[float, float]:
    """Turn P into R = P + W, leave R h in `gain`, and return hᵀ P h and q.

    At rest, W adds over one run-in as much uncertainty as the run-in's fit left. Jazwinski's
    rule adds what it takes for S to explain the recent innovations.

    The paper takes the state's distance for |N(0, 1)|, which it is only where q = 1. With k whitened
    regressors P settles where hᵀ W h = q² / (k (1 + q)), so the published filter has 1 / (2 k).
    """
    size, h, covariance = series.regressors, model.regressors, model.covariance
    length = known = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += covariance[i, j] * h[j]
        gain[i] = total
        known += h[i] * total
        length += h[i] * h[i]
    known = max(known, 0.0)
    if settings.published_noise:
        added = 1 / (2 * size)
    else:
        added = size / (settings.run_in * settings.run_in)
        added += max(series.excess - EXCESS_MARGIN / math.sqrt(degrees), 0.0)
    w = added / length
    for i in range(size):
        covariance[i, i] += w
        gain[i] += w * h[i]
    return known, known + added


@inlined_kernel
def correct(model: Model, size: int, q: float, weight: float, noise_rate: float, scratch: Scratch) -> None:
    """Update a, P and V, for a reading whose noise is V / `weight`. A channel that takes no part keeps its own."""
    gain, innovation = scratch.gain, scratch.innovation
    shrink = 1 / (1 / weight + q)
    for i in range(size):
        for j in range(size):
            model.covariance[i, j] -= gain[i] * gain[j] * shrink
    for c in range(len(innovation)):
        if math.isnan(innovation[c]):
            continue
        for i in range(size):
            model.coefficients[i, c] += gain[i] * shrink * innovation[c]
        for j in range(len(innovation)):
            if math.isnan(innovation[j]):
                # Scaling a row and its column alike keeps V positive.
                model.noise[c, j] *= math.sqrt(1 - noise_rate)
                model.noise[j, c] = model.noise[c, j]
            else:
                model.noise[c, j] += noise_rate * (innovation[c] * innovation[j] * shrink - model.noise[c, j])


@inlined_kernel
def shift_lags(regressors: Floats, channels: int) -> None:
    """Age the lags by one reading. The newest keep their values, which an absent channel goes on holding."""
    for i in range(len(regressors) - 1, channels, -1):
        regressors[i] = regressors[i - channels]
