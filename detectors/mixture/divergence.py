"""The divergence that a reading causes, and its tail by Monte Carlo. The slides write out neither.

With the reading given wholly to component k, KL ≈ KL(π ‖ π*) + π_k f(n π_k, z_k²), where π* = (n π + e_k)/(n + 1).

Tails of 1e-9 are beyond plain sampling. So each component's draws are spread evenly from its centre to far
outside, and weighted by their density. That density is the F distribution's, in which the fitted mean and
covariance vary as estimates from the component's readings do.
"""

import math

from detectors.components.model import freedom, weigh
from detectors.components.seeding import uniform
from detectors.components.state import Model, Scratch
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.f_distribution import log_beta
from detectors.gaussian.divergence import gaussian_divergence
from detectors.mahalanobis import is_independent

DRAWS = 1024  # per component
LEVELS = 160  # of divergence, spaced evenly in its logarithm, at which the tail is tabulated
_FARTHEST = 11.0  # about as rare as so many standard deviations of a Gaussian
_LEAST, _MOST = 0.1, 45.0  # n² KL at the first level, and n KL at the last. The tail is roughly exp(−n KL)


@inlined_kernel
def total_count(model: Model) -> float:
    total = 0.0
    for k in range(len(model.components)):
        total += model.components[k].count
    return total


@inlined_kernel
def divergence_of(model: Model, scratch: Scratch) -> tuple[float, int]:
    """Return the divergence of the reading last weighed, and the component most responsible for it."""
    chosen, highest = 0, -math.inf
    for k in range(len(model.components)):
        log = scratch.logs[k] + math.log(model.components[k].count)
        if log > highest:
            chosen, highest = k, log
    total, count = total_count(model), model.components[chosen].count
    within = gaussian_divergence(count, scratch.squares[chosen], scratch.ranks[chosen])
    return math.log1p(1 / total) + count / total * (within - math.log1p(1 / count)), chosen


@inlined_kernel
def _level(model: Model, divergence: float) -> float:
    total = total_count(model)
    level = math.log(max(divergence * total**2 / _LEAST, 1.0)) / math.log(_MOST * total / _LEAST)
    return min(level, 1.0) * (LEVELS - 1)


@inlined_kernel
def tail_of(model: Model, tails: Floats, divergence: float, square: float) -> float:
    if square == 0:  # constant channels give every draw this divergence, which no interpolation can follow
        return 1.0
    level = _level(model, divergence)
    below = min(int(level), LEVELS - 2)
    return float(tails[below] * (tails[below + 1] / tails[below]) ** (level - below))


@kernel
def simulate(model: Model, fit: Record, first: int, count: int, tails: Floats, scratch: Scratch) -> None:
    """Make some of the draws. After the last of all, `tails` holds the probability of reaching each level."""
    draws = DRAWS * len(model.components)
    if first == 0:
        for level in range(LEVELS):
            tails[level] = 1e-30
    for draw in range(first, min(first + count, draws)):
        radius = _FARTHEST * (draw % DRAWS + uniform(fit)) / DRAWS
        weight = _draw(model, draw // DRAWS, radius, fit, scratch)
        weigh(model, scratch.point, scratch)
        tails[int(_level(model, divergence_of(model, scratch)[0]))] += weight
    if first < draws <= first + count:
        for level in range(LEVELS - 2, -1, -1):
            tails[level] += tails[level + 1]
        for level in range(LEVELS - 1, -1, -1):
            tails[level] /= tails[0]


@inlined_kernel
def _draw(model: Model, k: int, radius: float, fit: Record, scratch: Scratch) -> float:
    """Leave in `point` a reading of component k, in a random direction. Return its weight."""
    component, factor, direction = model.components[k], model.factors[k], scratch.residuals
    degrees = float(max(component.rank, 1))
    spare = freedom(component, degrees)
    growth, length = radius**2 / spare, 1e-300  # growth is ln(1 + z²/(n + 1))
    for c in range(len(direction)):
        direction[c] = 0.0
        if is_independent(model.covariances[k], factor, c):
            direction[c] = math.sqrt(-2 * math.log(uniform(fit))) * math.cos(2 * math.pi * uniform(fit))
            length += direction[c] ** 2
    stretch = math.sqrt((component.count + 1) * math.expm1(growth)) / math.sqrt(length)
    for c in range(len(direction)):
        direction[c] *= stretch * math.sqrt(factor[c, c])
        scratch.point[c] = model.means[k, c] + direction[c]
        for j in range(c):
            scratch.point[c] += factor[c, j] * direction[j]
    log_density = (degrees / 2 - 1) * math.log(-math.expm1(-growth)) - radius**2 / 2 - log_beta(degrees / 2, spare / 2)
    return float(component.count * math.exp(log_density) * radius / spare)
