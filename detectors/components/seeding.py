"""Where a fit starts: components far apart, chosen as in greedy k-means++ from a sample of the window's stretches."""

import math
from typing import NamedTuple

from detectors.components.model import refactor, separation
from detectors.components.state import TRIAL, Fits, Model, model_of
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel

_MODULUS = 2**31 - 1
_SAMPLE = 48  # stretches
_CANDIDATES = 3  # for each component
_STAY = 0.9


class _Sample(NamedTuple):
    rows: Floats
    channels: Records
    stretches: int
    stride: int  # rows from the start of one to that of the next
    span: int  # rows in each
    components: int


@inlined_kernel
def seed_random(fit: Record, number: int) -> None:
    fit.random = 1 + (number % _MODULUS) * 1_000_000_007 % (_MODULUS - 1)


@inlined_kernel
def uniform(fit: Record) -> float:
    """Draw from (0, 1), by Park and Miller's generator. Its state is the series' own, and is saved with it."""
    fit.random = fit.random * 48271 % _MODULUS
    return float(fit.random / _MODULUS)


@kernel
def seed_trial(fits: Fits, row: int, span: int) -> None:
    """Give each component the mean and the variance of `span` successive readings."""
    fit, channels = fits.fit[row], fits.channels[row]
    size = fits.sizes[row, TRIAL] = fit.size
    model, length = model_of(fits, row, TRIAL), fits.window.shape[1]
    stride = max(length // _SAMPLE, 1)
    first = int(uniform(fit) * stride)
    sample = _Sample(fits.window[row, first:], channels, (length - first - span) // stride + 1, stride, span, size)
    for k in range(size):
        chosen, lowest = int(uniform(fit) * sample.stretches), math.inf
        remoteness = _remoteness(model, k, sample, math.inf)[0] if k else 0.0
        for _ in range(_CANDIDATES if k else 0):
            candidate = _remoteness(model, k, sample, uniform(fit) * remoteness)[1]
            _place(model, k, sample, candidate)
            left = _remoteness(model, k + 1, sample, math.inf)[0]
            if left < lowest * (1 - 1e-6):  # rounding must not decide a tie
                chosen, lowest = candidate, left
        _place(model, k, sample, chosen)
        model.components[k].count = length / size
        for c in range(len(channels)):
            for j in range(c):
                model.covariances[k, c, j] = 0.0
        for j in range(size):
            model.transitions[k, j] = (1 - _STAY) / size + _STAY * (j == k)
        refactor(model, k)


@inlined_kernel
def _moments(sample: _Sample, stretch: int, c: int) -> tuple[float, float]:
    start, channel = stretch * sample.stride, sample.channels[c]
    mean, squares = sample.rows[start, c], 0.0
    if sample.span == 1 or channel.variance == 0:
        return mean, channel.variance / sample.components**2
    for t in range(1, sample.span):
        deviation = sample.rows[start + t, c] - mean
        mean += deviation / (t + 1)
        squares += deviation**2 * t / (t + 1)
    return mean, max(squares / (sample.span - 1), channel.floor)


@inlined_kernel
def _place(model: Model, k: int, sample: _Sample, stretch: int) -> None:
    for c in range(len(sample.channels)):
        model.means[k, c], model.covariances[k, c, c] = _moments(sample, stretch, c)


@kernel
def _remoteness(model: Model, placed: int, sample: _Sample, enough: float) -> tuple[float, int]:
    """Sum each stretch's distance from the nearest component. Return the sum and the stretch where it was enough."""
    total = 0.0
    for stretch in range(sample.stretches):
        nearest = math.inf
        for k in range(placed):
            distance = 0.0
            for c in range(len(sample.channels)):
                mean, variance = _moments(sample, stretch, c)
                if variance > 0:
                    by_mean, by_spread = separation(mean - model.means[k, c], variance, model.covariances[k, c, c])
                    distance += by_mean + by_spread
            nearest = min(nearest, distance)
        total += nearest
        if total >= enough:
            return total, stretch
    return total, sample.stretches - 1
