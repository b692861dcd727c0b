"""The generalised extreme value distribution, and its maximum-likelihood fit to a histogram.

With z = (x − μ)/σ and t = (1 + ξ z)^(−1/ξ), the density is t^(ξ+1) e^(−t) / σ. Equation 9 of the paper
drops μ. scipy's shape is −ξ. A histogram holds any number of readings, and costs the same to fit.
"""

import math

import numpy as np

from detectors.core.compiled import Record, inlined_kernel

BINS = 256
_PER_OCTAVE, _LOWEST_OCTAVE = 4, -40
BIN_CENTRES = 2 ** (_LOWEST_OCTAVE + (np.arange(BINS) + 0.5) / _PER_OCTAVE)
_FINEST_SCALE = 0.1  # of the location: about half a bin
_SHAPES = (-0.5, 2.0)  # below −0.5, maximum likelihood is not regular
_NEAR_GUMBEL = 1e-5
_MOST_TRIALS = 24
OUTSIDE = -1e4  # the log-density outside the support, and the lowest inside it

GEV = np.dtype(
    [
        ("location", np.float64),
        ("scale", np.float64),  # 0 until it is fitted
        ("shape", np.float64),
        ("log_scale", np.float64),
        ("count", np.int64),  # increments ever learned
        ("histogram", np.uint32, (BINS,)),
    ]
)

Triple = tuple[float, float, float]


@inlined_kernel
def bin_of(size: float) -> int:
    return int(min(max((math.log2(size) - _LOWEST_OCTAVE) * _PER_OCTAVE, 0.0), BINS - 1.0)) if size > 0 else 0


@inlined_kernel
def reduced(z: float, shape: float) -> float:
    """Return −ln t, the value with the same probability under the standard Gumbel distribution."""
    return math.log1p(shape * z) / shape if shape else z


@inlined_kernel
def log_density(gev: Record, size: float) -> float:
    z = (size - gev.location) / gev.scale
    if gev.shape * z <= -1:
        return OUTSIDE
    gumbel = reduced(z, gev.shape)
    return float(max(-gev.log_scale - (1 + gev.shape) * gumbel - math.exp(-gumbel), OUTSIDE))


@inlined_kernel
def fit(gev: Record) -> None:
    """Climb the likelihood from the last fit, or from a guess if some increment has left that fit's support."""
    best, step, length = -math.inf, (0.0, 0.0, 0.0), 1.0
    here = trial = (gev.location, gev.scale, gev.shape) if gev.scale > 0 else _guess(gev)
    for _ in range(_MOST_TRIALS):
        likelihood, next_step, gain = _ascent(gev, trial)
        if likelihood > best:
            here, best, step, length = trial, likelihood, next_step, min(2 * length, 1.0)
            if not gain > 1e-5:
                break
        elif best == -math.inf:
            here = trial = _guess(gev)
            continue
        else:
            length /= 3
        location = here[0] + length * step[0] * here[1]
        scale = max(here[1] * math.exp(min(max(length * step[1], -2.0), 2.0)), _FINEST_SCALE * abs(location))
        shape = min(max(here[2] + length * step[2], _SHAPES[0]), _SHAPES[1])
        trial = (location, scale, shape if abs(shape) > _NEAR_GUMBEL else _NEAR_GUMBEL)
    gev.location, gev.scale, gev.shape = here
    gev.log_scale = math.log(gev.scale)


@inlined_kernel
def _guess(gev: Record) -> Triple:
    """Return parameters near the geometric mean, whose support holds every positive number."""
    total = bins = 0.0
    for b in range(BINS):
        total += gev.histogram[b]
        bins += gev.histogram[b] * float(b)
    typical = float(BIN_CENTRES[int(bins / total)])
    return 0.8 * typical, 0.8 * typical, 0.4


@inlined_kernel
def _ascent(gev: Record, parameters: Triple) -> tuple[float, Triple, float]:
    """Return the mean log-likelihood, a step in μ/σ, ln σ and ξ, and what that step should gain.

    It is Newton's step, with the gradients' outer product for the Hessian: Berndt, Hall, Hall and Hausman's.
    """
    location, scale, shape = parameters
    total = likelihood = g0 = g1 = g2 = h01 = h02 = h12 = 0.0
    h00 = h11 = h22 = 1e-3  # keeps the step defined when few bins are filled
    for b in range(BINS):
        count = float(gev.histogram[b])
        if count == 0:
            continue
        z = (BIN_CENTRES[b] - location) / scale
        if shape * z <= -1:
            return -math.inf, (0.0, 0.0, 0.0), 0.0
        gumbel = reduced(z, shape)
        t = math.exp(-gumbel)
        d0 = (1 + shape - t) / (1 + shape * z)
        d1, d2 = z * d0 - 1, ((1 - t) * gumbel - z * d0) / shape
        total += count
        likelihood -= count * ((1 + shape) * gumbel + t)
        g0, g1, g2 = g0 + count * d0, g1 + count * d1, g2 + count * d2
        h00, h01, h02 = h00 + count * d0 * d0, h01 + count * d0 * d1, h02 + count * d0 * d2
        h11, h12, h22 = h11 + count * d1 * d1, h12 + count * d1 * d2, h22 + count * d2 * d2
    h11, h12, h22 = h11 - h01 * h01 / h00, h12 - h01 * h02 / h00, h22 - h02 * h02 / h00  # Gaussian elimination
    r1, r2 = g1 - g0 * h01 / h00, g2 - g0 * h02 / h00
    s2 = (r2 - r1 * h12 / h11) / (h22 - h12 * h12 / h11)
    if (shape == _SHAPES[0] and s2 < 0) or (shape == _SHAPES[1] and s2 > 0):
        s2 = 0.0
    s1 = (r1 - h12 * s2) / h11
    s0 = (g0 - h01 * s1 - h02 * s2) / h00
    return likelihood / total - math.log(scale), (s0, s1, s2), (g0 * s0 + g1 * s1 + g2 * s2) / total
