"""The run-in: a least-squares autoregression that chooses the order and starts the filter.

It keeps sums of products rather than readings, in the matrices that the filter takes over.
"""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.kalman.channels import SETTLING_READINGS, clear_tally, standardise, tally
from detectors.kalman.filter import NOISE_FLOOR, shift_lags
from detectors.kalman.state import LIVE, SETTLING, Model, Scratch, Settings

RIDGE = 1e-3  # keeps the fit defined when regressors repeat each other


@inlined_kernel
def gather(model: Model, values: Floats, targets: int, lags_known: bool, reading: Floats) -> None:
    """Add a reading to the sums, measured from each channel's first value. An absent channel holds its last."""
    h, count = model.regressors, len(values)
    h[0] = 1.0
    for c in range(count):
        channel = model.channels[c]
        if not math.isnan(values[c]):
            if channel.count == 0:
                channel.centre = values[c]
            tally(channel, values[c])
        elif c >= targets and channel.count:  # an input may be sent only when it changes
            tally(channel, channel.last)
        reading[c] = channel.last - channel.centre
        if c >= targets:
            h[1 + c] = reading[c]
    if lags_known:
        for i in range(len(h)):
            for j in range(len(h)):
                model.covariance[i, j] += h[i] * h[j]
            for c in range(count):
                model.coefficients[i, c] += h[i] * reading[c]
        for c in range(count):
            for j in range(count):
                model.noise[c, j] += reading[c] * reading[j]
    shift_lags(h, count)
    for c in range(count):
        h[1 + c] = reading[c]


@inlined_kernel
def note_inputs(model: Model, values: Floats, targets: int) -> None:
    """Take a reading that has no target, and so no row: its inputs hold until one comes."""
    for c in range(targets, len(values)):
        if not math.isnan(values[c]):
            if model.channels[c].count == 0:
                model.channels[c].centre = values[c]
            tally(model.channels[c], values[c])


@kernel
def restart(model: Model, run_lengths: Floats) -> None:
    """Clear the model for another run-in."""
    for c in range(len(model.channels)):
        channel = model.channels[c]
        clear_tally(channel)
        channel.status, channel.wild, channel.centre, channel.scale, channel.last = SETTLING, 0, 0.0, 0.0, 0.0
    for i in range(len(model.regressors)):
        model.regressors[i] = 0.0
    for matrix in (model.covariance, model.coefficients, model.noise, run_lengths):
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[1]):
                matrix[i, j] = 0.0


@inlined_kernel
def fit(model: Model, series: Record, settings: Settings, scratch: Scratch) -> None:
    """Replace the sums with the fit whose order has the lowest Bayesian information criterion."""
    count, most, moments = len(model.channels), len(model.regressors), scratch.moments
    rows = settings.run_in - settings.highest_order
    live = _standardise_sums(model, scratch)
    best = math.inf
    sweep(moments, 0)
    for order in range(settings.highest_order + 1):
        size = 1 + order * count
        for i in range(max(size - count, 1), size):
            sweep(moments, i)
        penalty = math.log(rows) * order * live * min(live, settings.targets)
        criterion = rows * log_determinant(moments, most, scratch.factor[: settings.targets]) + penalty
        if order >= settings.lowest_order and criterion < best:
            best = criterion
            series.regressors = size
            # This divisor makes V⁻¹ unbiased, and it is V⁻¹ that distances use.
            adopt(model, moments, size, rows - (1 + order * live) - (live + 1))
    for c in range(count):
        channel = model.channels[c]
        if channel.status == LIVE:
            model.noise[c, c] *= settings.run_in / channel.count  # held values brought no noise
            clear_tally(channel)


@inlined_kernel
def _standardise_sums(model: Model, scratch: Scratch) -> int:
    """Fill `moments` with the sums of [h, y] [h, y]ᵀ in standard units. Return how many channels are live."""
    count, most, moments = len(model.channels), len(model.regressors), scratch.moments
    for i in range(most):
        for j in range(most):
            moments[i, j] = model.covariance[i, j]
        for c in range(count):
            moments[i, most + c] = moments[most + c, i] = model.coefficients[i, c]
    for c in range(count):
        for j in range(count):
            moments[most + c, most + j] = model.noise[c, j]
    live = 0
    for c in range(count):
        channel = model.channels[c]
        shift = channel.mean - channel.centre
        if channel.count >= SETTLING_READINGS:
            standardise(channel)
        live += channel.status == LIVE
        stretch = 1 / channel.scale if channel.status == LIVE else 0.0
        for i in range(1 + c, most + count, count):
            for j in range(most + count):
                moments[i, j] = (moments[i, j] - shift * moments[0, j]) * stretch
            for j in range(most + count):
                moments[j, i] = (moments[j, i] - shift * moments[j, 0]) * stretch
            if i < most:
                model.regressors[i] = (model.regressors[i] - shift) * stretch
    for i in range(1, most):
        moments[i, i] += RIDGE
    return live


@inlined_kernel
def sweep(moments: Floats, pivot: int) -> None:
    """Regress everything on one more regressor. Swept blocks hold −(XᵀX)⁻¹, coefficients and residual sums."""
    inverse = 1 / moments[pivot, pivot]
    for i in range(len(moments)):
        for j in range(i + 1):
            if i != pivot and j != pivot:
                moments[i, j] = moments[j, i] = moments[i, j] - moments[i, pivot] * moments[j, pivot] * inverse
    for i in range(len(moments)):
        moments[i, pivot] = moments[pivot, i] = moments[i, pivot] * inverse
    moments[pivot, pivot] = -inverse


@inlined_kernel
def log_determinant(moments: Floats, start: int, factor: Floats) -> float:
    """Return that of the residual sums, which begin at `start`, by Cholesky's method."""
    total = 0.0
    for c in range(len(factor)):
        for j in range(c + 1):
            rest = moments[start + c, start + j]
            for i in range(j):
                rest -= factor[c, i] * factor[j, i]
            factor[c, j] = rest / factor[j, j] if j < c else math.sqrt(max(rest, NOISE_FLOOR))
        total += 2 * math.log(factor[c, c])
    return total


@inlined_kernel
def adopt(model: Model, moments: Floats, size: int, degrees: int) -> None:
    count, most = len(model.channels), len(model.regressors)
    for i in range(most):
        for j in range(most):
            model.covariance[i, j] = -moments[i, j] if max(i, j) < size else 0.0
        for c in range(count):
            model.coefficients[i, c] = moments[i, most + c] if i < size else 0.0
    for c in range(count):
        for j in range(count):
            model.noise[c, j] = moments[most + c, most + j] / degrees
