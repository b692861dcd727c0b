"""Where a fit starts: means far apart, chosen as in greedy k-means++ from a sample of the window."""

import math

from detectors.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.components.model import refactor
from detectors.components.state import TRIAL, Fits, Model, model_of

_MODULUS = 2**31 - 1
_SAMPLE = 48  # rows
_CANDIDATES = 3  # for each mean
_STAY = 0.9


@inlined_kernel
def seed_random(fit: Record, number: int) -> None:
    fit.random = 1 + (number % _MODULUS) * 1_000_000_007 % (_MODULUS - 1)


@inlined_kernel
def uniform(fit: Record) -> float:
    """Draw from (0, 1), by Park and Miller's generator. Its state is the series' own, and is saved with it."""
    fit.random = fit.random * 48271 % _MODULUS
    return float(fit.random / _MODULUS)


@kernel
def seed_trial(fits: Fits, row: int) -> None:
    fit, channels, window = fits.fit[row], fits.channels[row], fits.window[row]
    size = fits.sizes[row, TRIAL] = fit.size
    model = model_of(fits, row, TRIAL)
    stride = max(len(window) // _SAMPLE, 1)
    sample = window[int(uniform(fit) * stride) :: stride]
    for k in range(size):
        chosen, lowest = int(uniform(fit) * len(sample)), math.inf
        remoteness = _remoteness(model, k, channels, sample, math.inf)[0] if k else 0.0
        for _ in range(_CANDIDATES if k else 0):
            candidate = _remoteness(model, k, channels, sample, uniform(fit) * remoteness)[1]
            _place(model, k, sample[candidate])
            left = _remoteness(model, k + 1, channels, sample, math.inf)[0]
            if left < lowest * (1 - 1e-6):  # rounding must not decide a tie
                chosen, lowest = candidate, left
        _place(model, k, sample[chosen])
        model.components[k].count = len(window) / size
        for c in range(len(channels)):
            for j in range(c):
                model.covariances[k, c, j] = 0.0
            model.covariances[k, c, c] = channels[c].variance / size**2
        for j in range(size):
            model.transitions[k, j] = (1 - _STAY) / size + _STAY * (j == k)
        refactor(model, k)


@inlined_kernel
def _place(model: Model, k: int, values: Floats) -> None:
    for c in range(len(values)):
        model.means[k, c] = values[c]


@kernel
def _remoteness(model: Model, placed: int, channels: Records, sample: Floats, enough: float) -> tuple[float, int]:
    """Sum each row's squared distance from the nearest mean. Return the sum and the row where it was enough."""
    total = 0.0
    for t in range(len(sample)):
        nearest = math.inf
        for k in range(placed):
            square = 0.0
            for c in range(len(channels)):
                if channels[c].variance > 0:
                    square += (sample[t, c] - model.means[k, c]) ** 2 / channels[c].variance
            nearest = min(nearest, square)
        total += nearest
        if total >= enough:
            return total, t
    return total, len(sample) - 1
