"""Curves that could have led to a trail, each weighed by how well it fits.

Wear begins at some onset, and then grows in a straight line or exponentially: Gebraeel, Lawley, Li and Ryan,
"Residual-Life Distributions from Component Degradation Signals: A Bayesian Approach".
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel

_ONSETS, _BENDS = 32, 12
CURVES = _ONSETS * (1 + _BENDS)
_LINE_ODDS = 2.0  # against all bends together. Even odds run early, since an alert comes when noise has just helped it
_LEAST_BEND, _MOST_BEND = 0.5, 8.0  # e-foldings since the onset: less is a line, and more a step

# departure(t) = now + slope × (exp(rate × t) − 1) / rate, with t = 0 at present.
CURVE = np.dtype(
    [
        ("weight", np.float64),
        ("rate", np.float64),
        ("now", np.float64),
        ("slope", np.float64),
        ("now_variance", np.float64),
        ("covariance", np.float64),
        ("slope_variance", np.float64),
        ("misfit", np.float64),  # the weighted sum of squared errors
        ("age", np.float64),  # of the onset
    ]
)


class Trail(NamedTuple):
    """In the spread of a block, with the limit above."""

    times: Floats  # before the present, so negative
    departures: Floats
    weights: Floats  # blocks in each


@inlined_kernel
def growth(rate: float, time: float) -> float:
    return math.expm1(min(rate * time, 200.0)) / rate if rate > 0 else time


@kernel
def weigh_curves(trail: Trail, oldest: float, doubt: float, curves: Records) -> None:
    """Fit curves whose onsets go back as far as `oldest` seconds. `doubt` is the variance of the reference's centre."""
    count = len(trail.times)
    newest = min(-trail.times[count - 3], oldest)
    spacing = math.log(oldest / newest) / (_ONSETS - 1)
    # An onset between two of the grid's leaves the curve a little above or below zero there.
    slack = doubt + (spacing * trail.departures[count - 1]) ** 2 / 12
    best = 0
    for index in range(CURVES):
        onset, bend = divmod(index, 1 + _BENDS)
        curve = curves[index]
        curve.age = newest * math.exp(spacing * onset)
        curve.rate = _LEAST_BEND * (_MOST_BEND / _LEAST_BEND) ** ((bend - 0.5) / _BENDS) / curve.age if bend else 0.0
        _fit(trail, slack, curve)
        curve.weight -= math.log(_LINE_ODDS * _BENDS) if bend else 0.0
        curve.weight += math.log(_ONSETS / 2) if onset == _ONSETS - 1 else 0.0  # a third of wear was always there
        best = index if curve.misfit < curves[best].misfit else best
    noise = _noise(trail, curves[best])
    variance, top = max(curves[best].misfit / (count - 3), 1e-12), -math.inf
    for curve in curves:
        curve.weight -= (curve.misfit - curves[best].misfit) / (2 * variance * noise)
        top = max(top, curve.weight)
    for curve in curves:
        curve.weight = math.exp(curve.weight - top)
        curve.now_variance *= variance * noise
        curve.covariance *= variance * noise
        curve.slope_variance *= variance * noise


@inlined_kernel
def _fit(trail: Trail, slack: float, curve: Record) -> None:
    """Weighted least squares, with one more point that holds the curve near zero at its onset."""
    start, total = growth(curve.rate, -curve.age), 1 / slack
    by_x, by_xx, by_y, by_xy, by_yy = total * start, total * start**2, 0.0, 0.0, 0.0
    for i in range(len(trail.times)):
        weight, y = trail.weights[i], trail.departures[i]
        by_yy += weight * y * y
        if trail.times[i] > -curve.age:
            x = growth(curve.rate, trail.times[i])
            total, by_x, by_xx = total + weight, by_x + weight * x, by_xx + weight * x * x
            by_y, by_xy = by_y + weight * y, by_xy + weight * x * y
    determinant = max(total * by_xx - by_x**2, 1e-12 * total * by_xx)
    curve.now_variance, curve.covariance = by_xx / determinant, -by_x / determinant
    curve.slope_variance = total / determinant
    curve.now = curve.now_variance * by_y + curve.covariance * by_xy
    curve.slope = curve.covariance * by_y + curve.slope_variance * by_xy
    curve.misfit = max(by_yy - curve.now * by_y - curve.slope * by_xy, 0.0)
    curve.weight = -math.log(determinant / start**2) / 2  # every rise since the onset is as likely as any other


@inlined_kernel
def _noise(trail: Trail, curve: Record) -> float:
    """Return the factor by which the correlation of a curve's errors widens what they leave unknown."""
    square = product = last = 0.0
    for i in range(len(trail.times)):
        fitted = curve.now + curve.slope * growth(curve.rate, trail.times[i]) if trail.times[i] > -curve.age else 0.0
        error = (trail.departures[i] - fitted) * math.sqrt(trail.weights[i])
        square, product, last = square + error**2, product + error * last, error
    correlation = product / square if square > 0 else 0.0
    correlation = min(max(correlation + (2 + 4 * correlation) / len(trail.times), 0.0), 0.9)
    return (1 + correlation) / (1 - correlation)
