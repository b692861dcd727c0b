"""A channel's running means, and the autoregression on them that forecasts its next reading.

The coefficients are the Kalman filter's, kept in information form: sums of products that fade, solved now and
then. Those stay positive definite on any input, where a covariance winds up on a constant.
"""

import math

import numpy as np

from detectors.core.compiled import Record, inlined_kernel, kernel

# Three pairs of a short and a long mean, by their memories in readings.
MEMORIES = np.array([6.0, 18.0, 10.0, 130.0, 32.0, 600.0])
SCALES = 3
CENTRE_MEMORY = 3000
_SLOPE_MEMORY = 2400
_FIT_MEMORY = 1000
_RIDGE = 0.013
_TERMS = 5
_PRODUCTS = _TERMS * (_TERMS + 1) // 2

FORECAST = np.dtype(
    [
        ("recent", np.float64, (3,)),  # the last readings, newest first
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
def fit(forecast: Record, value: float) -> None:
    """Add a reading to the regression. It comes before `follow`."""
    terms, target = _terms(forecast), value - _baseline(forecast)
    forecast.fitted = min(forecast.fitted + 1, _FIT_MEMORY)
    gain, moments, products = 1 / forecast.fitted, forecast.moments, forecast.products
    for row in range(_TERMS):
        moments[row] += gain * (terms[row] * target - moments[row])
        for column in range(row + 1):
            products[_at(row, column)] += gain * (terms[row] * terms[column] - products[_at(row, column)])


@inlined_kernel
def follow(forecast: Record, value: float, readings: int) -> None:
    """Move the lags and the means on by one reading."""
    recent, means, lags = forecast.recent, forecast.means, forecast.lags
    recent[2], recent[1], recent[0] = recent[1], recent[0], value
    forecast.age += 1
    youth, mean, lag = 1 / forecast.age, means[1], lags[1]
    for which in range(2 * SCALES):
        gain = max(youth, 1 / MEMORIES[which])
        means[which] += gain * (value - means[which])
        lags[which] = (1 - gain) * (lags[which] + 1)
    if forecast.age > 16:
        elapsed = 1 - (lags[1] - lag)
        forecast.slope += max(1 / readings, 1 / _SLOPE_MEMORY) * (means[1] - mean - elapsed * forecast.slope)
    forecast.centre += max(1 / readings, 1 / CENTRE_MEMORY) * (value - forecast.centre)


@kernel
def restart_means(forecast: Record, level: float) -> None:
    """Short and long means then agree, and the shifts regain their sensitivity as the long ones fill."""
    forecast.age = 3
    for which in range(2 * SCALES):
        forecast.means[which], forecast.lags[which] = level, 0.0


@kernel
def anchor(forecast: Record, value: float) -> None:
    """Forecast from this value on, as after a jump or a gap."""
    forecast.recent[0] = forecast.recent[1] = forecast.recent[2] = forecast.means[0] = value


@kernel
def resume(forecast: Record, value: float, sigma: float) -> None:
    """Go on after a planned pause, in which a wandering signal may have moved and a steady one has not.

    The first reading moves the level by its Kalman gain. All the means move together, so that no shift shows.
    """
    wander = forecast.products[_at(4, 4)]  # the variance of a short mean about a long one
    if wander > 0:
        move = wander / (wander + sigma * sigma) * (value - predict(forecast))
        for which in range(len(forecast.recent)):
            forecast.recent[which] += move
        for which in range(2 * SCALES):
            forecast.means[which] += move


@inlined_kernel
def distrust_long_means(forecast: Record) -> None:
    """Keep means that a change has left behind out of the forecast, until the next fit has seen them so."""
    forecast.weights[3] = forecast.weights[4] = 0.0


@kernel
def solve(forecast: Record, factor: Record) -> None:
    """Set the weights by ridge regression, with Cholesky's method. `factor` is room for a `FORECAST`."""
    lower, weights = factor.products, forecast.weights
    ridge = 1 + _RIDGE * (0.01 + 3000 / max(forecast.fitted, 1.0) ** 2)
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
def _terms(forecast: Record) -> tuple[float, float, float, float, float]:
    """Differences only, so that the forecast moves with the level."""
    recent, means = forecast.recent, forecast.means
    return recent[0] - means[0], recent[1] - means[0], recent[2] - means[0], means[0] - means[2], means[2] - means[3]


@inlined_kernel
def _baseline(forecast: Record) -> float:
    return float(forecast.means[0] + forecast.slope * (forecast.lags[0] + 1))


@inlined_kernel
def _at(row: int, column: int) -> int:
    return row * (row + 1) // 2 + column
