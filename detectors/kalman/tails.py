"""Student's t noise, whose degrees of freedom ν are learned: the paper's future work on noise that is not Gaussian.

Each candidate ν keeps the scale that suits it best, and the likelihood that it gave the recent innovations.
A reading is judged by their posterior mixture, so the tail is wide for as long as ν is in doubt.
"""

import math

from detectors.core.compiled import Records, kernel
from detectors.f_distribution import log_beta, ratio_tail

FREEDOMS = (2.0, 3.0, 4.0, 6.0, 8.0, 16.0, 32.0, 128.0)  # from an infinite variance to all but Gaussian

_SCALE_MEMORY = 2  # run-ins, as for V
_SHAPE_MEMORY = 20  # run-ins. A tail shows only in rare readings, so it takes longer to learn than a scale
_FIRST_COUNT = 10  # readings that the run-in's scale is worth, since it assumed Gaussian noise
_SCALE_RANGE = math.log(100.0)  # V follows too, so only a noiseless signal goes this far
_FARTHEST_SQUARE = 1e4  # per degree of freedom. One glitch must not decide ν alone
_NEGLIGIBLE = 1e-12  # a candidate's probability


@kernel
def heavy_tail(tails: Records, square: float, degrees: int) -> float:
    """Return the probability of a squared distance beyond `square`."""
    total = mass = 0.0
    for i in range(len(tails)):
        belief = math.exp(tails[i].evidence)
        if belief > _NEGLIGIBLE:
            ratio = square / (FREEDOMS[i] * math.exp(tails[i].log_scale))
            total += belief * ratio_tail(ratio, float(degrees), FREEDOMS[i])
            mass += belief
    return min(total / mass, 1.0)


@kernel
def heavy_limit(tails: Records, tail: float) -> float:
    """Return the distance in one channel that has this tail, by bisecting its logarithm."""
    low, high = -5.0, 25.0
    for _ in range(16):
        middle = (low + high) / 2
        if heavy_tail(tails, math.exp(2 * middle), 1) > tail:
            low = middle
        else:
            high = middle
    return math.exp((low + high) / 2)


@kernel
def precision(tails: Records, square: float, degrees: int) -> float:
    """Return a reading's weight. A t is a Gaussian of random precision, and this is its mean, given the reading."""
    total = mass = 0.0
    for i in range(len(tails)):
        belief = math.exp(tails[i].evidence)
        total += belief * (FREEDOMS[i] + degrees) / (FREEDOMS[i] + square / math.exp(tails[i].log_scale))
        mass += belief
    return total / mass


@kernel
def learn_tails(tails: Records, square: float, degrees: int, judged: int, run_in: int) -> None:
    """Score each candidate on a squared distance, and move its scale by a step of expectation-maximisation."""
    square = min(square, _FARTHEST_SQUARE * degrees)
    rate, best = 1 / min(judged + _FIRST_COUNT, _SCALE_MEMORY * run_in), -math.inf
    for i in range(len(tails)):
        candidate, freedom = tails[i], FREEDOMS[i]
        scaled = square / math.exp(candidate.log_scale)
        candidate.evidence -= (
            candidate.evidence / (_SHAPE_MEMORY * run_in)
            + log_beta(freedom / 2, degrees / 2)
            + degrees / 2 * (math.log(freedom) + candidate.log_scale)
            + (freedom + degrees) / 2 * math.log1p(scaled / freedom)
        )
        growth = math.log1p(rate * ((freedom + degrees) / (freedom + scaled) * scaled / degrees - 1))
        candidate.log_scale = min(max(candidate.log_scale + growth, -_SCALE_RANGE), _SCALE_RANGE)
        best = max(best, candidate.evidence)
    for i in range(len(tails)):
        tails[i].evidence -= best
