"""A model order that changes over time: the paper's future work.

The readings since the last change are split in two at a few places. Each side chooses its order as the run-in
does. The order has changed where the choices differ, and so do the lags' coefficients, by Wald's test. Each
side has its own intercept and noise, so a new variance is no change of order.
"""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.f_distribution import ratio_tail
from detectors.kalman.channels import FARTHEST
from detectors.kalman.filter import NOISE_FLOOR
from detectors.kalman.run_in import RIDGE, adopt, log_determinant, sweep
from detectors.kalman.state import LIVE, Model, OrderScratch, Settings
from detectors.mahalanobis import factorise, squared_distance

SPAN = 2  # run-ins of readings that are kept
CHECKS = 20  # in a run-in's length
_SPLITS = 3  # the newer side is 3, 4 or 5 tenths of a run-in long
_OLDER, _NEWER = range(2)


@inlined_kernel
def stride(run_in: int) -> int:
    return max(run_in // CHECKS, 1)


@kernel
def keep_reading(segment: Record, recent: Floats, values: Floats, wild: bool) -> None:
    """Add a reading to the ring. A spike goes in as NaN, since it would pass for a change of dynamics."""
    slot, previous = segment.length % len(recent), (segment.length - 1) % len(recent)
    for c in range(len(values)):
        held = recent[previous, c] if segment.length else math.nan
        recent[slot, c] = held if math.isnan(values[c]) else values[c]
        if wild and not segment.wild:  # those that follow it are its echo, or a new regime
            recent[slot, c] = math.nan
    segment.length += 1
    segment.wild = wild


@kernel
def compare_orders(model: Model, segment: Record, recent: Floats, settings: Settings, scratch: OrderScratch) -> None:
    """Leave in `scratch.change` the split that speaks most for a change of order. Its p is 1 if none does."""
    change, kept = scratch.change[0], min(segment.length, len(recent))
    change.p_value = 1.0
    for split in range(_SPLITS):
        length = (split + 3) * settings.run_in // 10
        if kept - length < settings.run_in // 2:
            return
        older = _choose(model, segment, recent, length, kept, settings, scratch, _OLDER)
        newer = _choose(model, segment, recent, 0, length, settings, scratch, _NEWER)
        if older == newer or min(older, newer) < 0:
            continue
        size = 1 + max(older, newer) * len(model.channels)
        for side in range(2):
            _regress(scratch.sums[side], scratch.fits[side], size)
        for c in range(settings.targets):
            if model.channels[c].status == LIVE:
                # The same readings chose the split, the order and the channel, so allow for every choice.
                p_value = _wald(model, c, size, scratch) * _SPLITS * settings.highest_order * settings.targets
                if p_value < change.p_value:
                    change.p_value, change.length, change.channel = p_value, length, c
                    change.before = _correlation(model, scratch.sums[_OLDER], c)
                    change.after = _correlation(model, scratch.sums[_NEWER], c)


@kernel
def refit(
    model: Model,
    series: Record,
    segment: Record,
    recent: Floats,
    length: int,
    settings: Settings,
    scratch: OrderScratch,
) -> None:
    """Start the filter again from the latest readings, if they choose another order or it rests on fewer of them."""
    order = _choose(model, segment, recent, 0, length, settings, scratch, _NEWER)
    size = 1 + order * len(model.channels)
    if order < 0 or (size == series.regressors and not segment.provisional):
        return
    sums, fit, live = scratch.sums[_NEWER], scratch.fits[_NEWER], _live(model)
    _regress(sums, fit, size)
    adopt(model, fit, size, int(sums[0, 0]) - (1 + order * live) - (live + 1))
    series.regressors, series.excess = size, 0.0
    segment.fitted_from, segment.provisional = series.seen - int(sums[0, 0]), length < settings.run_in


@kernel
def _choose(
    model: Model,
    segment: Record,
    recent: Floats,
    youngest: int,
    oldest: int,
    settings: Settings,
    scratch: OrderScratch,
    side: int,
) -> int:
    """Sum the readings between two ages, and return their order by the information criterion, or −1 for too few."""
    sums, fit, count, live = scratch.sums[side], scratch.fits[side], len(model.channels), _live(model)
    for i in range(len(sums)):
        for j in range(len(sums)):
            sums[i, j] = 0.0
    for age in range(youngest, oldest - settings.highest_order):
        if _fill_row(model, recent, segment.length - 1 - age, settings.targets, scratch.row):
            for i in range(len(sums)):
                for j in range(i + 1):
                    sums[i, j] += scratch.row[i] * scratch.row[j]
    rows = sums[0, 0]
    if not live or rows < 2 * (1 + (settings.highest_order + 1) * live):  # as for the run-in
        return -1
    _regress(sums, fit, 1)
    chosen, best, factor = -1, math.inf, scratch.factor[: settings.targets]
    for order in range(settings.highest_order + 1):
        size = 1 + order * count
        for i in range(max(size - count, 1), size):
            sweep(fit, i)
        penalty = math.log(rows) * order * live * min(live, settings.targets)
        criterion = rows * log_determinant(fit, len(model.regressors), factor) + penalty
        if order >= settings.lowest_order and criterion < best:
            chosen, best = order, criterion
    return chosen


@inlined_kernel
def _fill_row(model: Model, recent: Floats, now: int, targets: int, row: Floats) -> bool:
    """Write [h, y] in today's standard units. Return whether every value is known, and within their reach."""
    count, most = len(model.channels), len(model.regressors)
    row[0] = 1.0
    for c in range(count):
        channel = model.channels[c]
        for lag in range((most - 1) // count + 1):
            value = 0.0
            if channel.status == LIVE:
                age = lag if c < targets else max(lag - 1, 0)  # an input's newest regressor is its present value
                value = (recent[(now - age) % len(recent), c] - channel.centre) / channel.scale
                if not abs(value) <= FARTHEST:
                    return False
            row[1 + (lag - 1) * count + c if lag else most + c] = value
    return True


@kernel
def _regress(sums: Floats, fit: Floats, size: int) -> None:
    """Sweep a copy of the sums, which fill only their lower triangle, on the first `size` regressors."""
    for i in range(len(sums)):
        for j in range(i + 1):
            fit[i, j] = fit[j, i] = sums[i, j]
        if i:
            fit[i, i] += RIDGE
    for i in range(size):
        sweep(fit, i)


@inlined_kernel
def _wald(model: Model, c: int, size: int, scratch: OrderScratch) -> float:
    """Return the probability that one channel's lag coefficients differ this much between two sides of one regime."""
    older, newer, y, lags = scratch.fits[_OLDER], scratch.fits[_NEWER], len(model.regressors) + c, size - 1
    degrees = lags // len(model.channels) * _live(model)
    older_freedom, newer_freedom = scratch.sums[_OLDER, 0, 0] - degrees - 1, scratch.sums[_NEWER, 0, 0] - degrees - 1
    older_noise = max(older[y, y] / older_freedom, NOISE_FLOOR)
    newer_noise = max(newer[y, y] / newer_freedom, NOISE_FLOOR)
    first, second, residuals = scratch.vectors[0, :lags], scratch.vectors[1, :lags], scratch.vectors[2, :lags]
    for i in range(lags):
        first[i], second[i] = older[1 + i, y], newer[1 + i, y]
        for j in range(lags):
            scratch.covariance[i, j] = -older_noise * older[1 + i, 1 + j] - newer_noise * newer[1 + i, 1 + j]
    factorise(scratch.covariance, first, second, scratch.factor)
    square = squared_distance(scratch.factor, first, second, residuals)
    freedom = min(older_freedom, newer_freedom)  # the cautious choice where two variances are unknown
    return ratio_tail(square / freedom, float(degrees), freedom)


@inlined_kernel
def _correlation(model: Model, sums: Floats, c: int) -> float:
    """Return that of a channel's successive readings."""
    lag, y, rows = 1 + c, len(model.regressors) + c, sums[0, 0]
    spreads = (sums[y, y] - sums[y, 0] ** 2 / rows) * (sums[lag, lag] - sums[lag, 0] ** 2 / rows)
    return float((sums[y, lag] - sums[y, 0] * sums[lag, 0] / rows) / math.sqrt(spreads)) if spreads > 0 else math.nan


@inlined_kernel
def _live(model: Model) -> int:
    live = 0
    for c in range(len(model.channels)):
        live += model.channels[c].status == LIVE
    return live
