"""A channel's running means, and the autoregression on them that forecasts its next reading.

The coefficients are the Kalman filter's, kept in information form: sums of products that fade, solved now and
then. Those stay positive definite on any input, where a covariance winds up on a constant.
"""

import math

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel

SCALES = len(constants.MEMORIES) // 2
_TERMS = constants.LAGS + 2
_NEAR_WANDER, _FAR_WANDER = _TERMS - 2, _TERMS - 1  # the terms that compare means
_PRODUCTS = _TERMS * (_TERMS + 1) // 2

FORECAST = np.dtype(
    [
        ("recent", np.float64, (constants.LAGS,)),  # the last readings, newest first
        ("means", np.float64, (2 * SCALES,)),
        ("lags", np.float32, (2 * SCALES,)),  # the mean age of the readings in each
        ("age", np.float64),  # readings since the means started afresh
        ("centre", np.float64),  # the long-run mean
        ("slope", np.float64),  # per reading
        ("weights", np.float64, (_TERMS,)),
        ("fitted", np.float64),  # readings in the sums below
        ("moments", np.float64, (_TERMS,)),
        ("products", np.float64, (_PRODUCTS,)),  # the lower triangle, by rows
    ]
)


@inlined_kernel
def predict(forecast: Record) -> float:
    terms, expected = _terms(forecast), _baseline(forecast)
    for term in range(_TERMS):
        expected += forecast.weights[term] * terms[term]
    return expected


@inlined_kernel
def shift(forecast: Record, scale: int) -> float:
    """Return how far a short mean is from its long one, beyond what the steady trend explains."""
    short, long = 2 * scale, 2 * scale + 1
    return float(
        forecast.means[short] - forecast.means[long] - forecast.slope * (forecast.lags[long] - forecast.lags[short])
    )


@inlined_kernel
def long_mean(forecast: Record) -> float:
    return float(forecast.means[2 * SCALES - 1])


@inlined_kernel
def wander(forecast: Record) -> float:
    """Return the variance of a short mean about a long one."""
    return float(forecast.products[_at(_FAR_WANDER, _FAR_WANDER)])


@inlined_kernel
def fit(forecast: Record, value: float) -> None:
    """Add a reading to the regression. It comes before `follow`."""
    terms, target = _terms(forecast), value - _baseline(forecast)
    forecast.fitted = min(forecast.fitted + 1, constants.FIT_MEMORY)
    gain, moments, products = 1 / forecast.fitted, forecast.moments, forecast.products
    for row in range(_TERMS):
        moments[row] += gain * (terms[row] * target - moments[row])
        for column in range(row + 1):
            products[_at(row, column)] += gain * (terms[row] * terms[column] - products[_at(row, column)])


@inlined_kernel
def follow(forecast: Record, value: float, readings: int) -> None:
    """Move the lags and the means on by one reading."""
    recent, means, lags = forecast.recent, forecast.means, forecast.lags
    for lag in range(constants.LAGS - 1, 0, -1):
        recent[lag] = recent[lag - 1]
    recent[0] = value
    forecast.age += 1
    youth, earlier_mean, earlier_lag = 1 / forecast.age, means[1], lags[1]
    for which in range(2 * SCALES):
        gain = max(youth, 1 / constants.MEMORIES[which])
        means[which] += gain * (value - means[which])
        lags[which] = (1 - gain) * (lags[which] + 1)
    if forecast.age > constants.OTHERS_FROM:
        surprise = means[1] - earlier_mean - (1 - (lags[1] - earlier_lag)) * forecast.slope
        forecast.slope += max(1 / readings, 1 / constants.SLOPE_MEMORY) * surprise
    forecast.centre += max(1 / readings, 1 / constants.LIFETIME) * (value - forecast.centre)


@kernel
def restart_means(forecast: Record, level: float) -> None:
    """Short and long means then agree, and the shifts regain their sensitivity as the long ones fill."""
    forecast.age = 3
    for which in range(2 * SCALES):
        forecast.means[which], forecast.lags[which] = level, 0.0


@kernel
def anchor(forecast: Record, value: float) -> None:
    """Forecast from this value on, as after a jump or a gap."""
    forecast.means[0] = value
    for lag in range(constants.LAGS):
        forecast.recent[lag] = value


@kernel
def resume(forecast: Record, value: float, sigma: float, reach: float) -> None:
    """Go on after a planned pause, in which a wandering signal may have moved and a steady one has not.

    The first reading moves the level by its Kalman gain, but only within reach, since it may be a spike.
    The means move with it, so that no shift shows. They never pass it: a machine that always starts high
    would push the long ones higher at every start.
    """
    if wander(forecast) > 0:
        move = (
            wander(forecast) / (wander(forecast) + sigma * sigma) * min(max(value - predict(forecast), -reach), reach)
        )
        for which in range(len(forecast.recent)):
            forecast.recent[which] += move
        level = forecast.means[0] + move
        for which in range(2 * SCALES):
            forecast.means[which] += min(max(level - forecast.means[which], min(move, 0.0)), max(move, 0.0))


@inlined_kernel
def distrust_long_means(forecast: Record) -> None:
    """Keep means that a change has left behind out of the forecast, until the next fit has seen them so."""
    forecast.weights[_NEAR_WANDER] = forecast.weights[_FAR_WANDER] = 0.0


@kernel
def solve(forecast: Record, factor: Record) -> None:
    """Set the weights by ridge regression, with Cholesky's method. `factor` is room for a `FORECAST`."""
    lower, weights = factor.products, forecast.weights
    ridge = 1 + constants.RIDGE + constants.RIDGE_READINGS / max(forecast.fitted, 1.0) ** 2
    for row in range(_TERMS):
        for column in range(row + 1):
            rest = forecast.products[_at(row, column)] * (ridge if row == column else 1.0)
            for inner in range(column):
                rest -= lower[_at(row, inner)] * lower[_at(column, inner)]
            if row > column:
                lower[_at(row, column)] = rest / lower[_at(column, column)]
            else:
                lower[_at(row, row)] = math.sqrt(rest) if rest > 1e-250 else np.inf  # a flat term gets no weight
    for row in range(_TERMS):
        rest = forecast.moments[row]
        for inner in range(row):
            rest -= lower[_at(row, inner)] * weights[inner]
        weights[row] = rest / lower[_at(row, row)]
    for row in range(_TERMS - 1, -1, -1):
        rest = weights[row]
        for inner in range(row + 1, _TERMS):
            rest -= lower[_at(inner, row)] * weights[inner]
        weights[row] = rest / lower[_at(row, row)]


@kernel
def mean_square_step(forecast: Record) -> float:
    """Return the long-run mean square of the difference between successive readings."""
    products = forecast.products
    return float(products[_at(0, 0)] + products[_at(1, 1)] - 2 * products[_at(1, 0)])


@inlined_kernel
def _terms(forecast: Record) -> tuple[float, float, float, float, float, float, float]:
    """Differences only, so that the forecast moves with the level. Compiled code needs each lag spelled out."""
    recent, means, level = forecast.recent, forecast.means, forecast.means[0]
    lagged = recent[0] - level, recent[1] - level, recent[2] - level, recent[3] - level, recent[4] - level
    return (*lagged, level - means[2], means[2] - means[3])


@inlined_kernel
def _baseline(forecast: Record) -> float:
    return float(forecast.means[0] + forecast.slope * (forecast.lags[0] + 1))


@inlined_kernel
def _at(row: int, column: int) -> int:
    return row * (row + 1) // 2 + column
