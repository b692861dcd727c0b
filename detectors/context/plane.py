"""One channel in one cell: a plane through its readings, by least squares without the wild ones."""

import math

from detectors.context.cells import RIDGE
from detectors.context.cholesky import factorise, solve, whiten
from detectors.context.state import Scratch
from detectors.core.compiled import Floats, inlined_kernel, kernel
from detectors.robust import SIGMA_PER_MEDIAN, median

_PASSES = 4
_WILD = 3.0  # standard deviations
_DOUBT = 5  # among this few readings the spread is so unsure that the cut is twice as far out


@inlined_kernel
def wild_beyond(median_size: float, step: float, count: int) -> float:
    return _WILD * (1 + _DOUBT / count) * max(SIGMA_PER_MEDIAN * median_size, step / 2)


@kernel
def fit_plane(
    values: Floats, start: int, end: int, step: float, bend: float, slopes: Floats, scratch: Scratch
) -> float:
    """Fit `values[start:end]` and return the level at the cell's centre, or NaN if all are absent.

    An error within `bend` may be the relation's own shape, so the first pass keeps it. It fills `slopes`, which is
    empty for a level alone. Each reading gets the error that it would have had if left out of the fit, which is
    infinite where the others say nothing about it.
    """
    count = 0
    for i in range(start, end):
        scratch.errors[i], scratch.trusted[i] = math.nan, False
        if not math.isnan(values[i]):
            scratch.room[count] = values[i]
            count += 1
    slopes[:] = 0.0
    if count == 0:
        return math.nan
    level, trusted = median(scratch.room[:count]), 0
    is_ample = count >= 4 * (1 + len(slopes))  # half of them still hold two readings for each unknown
    for passed in range(_PASSES):
        _find_errors(values, start, end, level, slopes, scratch)
        typical = median(scratch.room[:count])
        reach, changed, trusted = wild_beyond(typical, step, count), False, 0
        if passed == 0:
            reach = max(reach, bend)
        elif passed == 1 and is_ample:
            reach = max(typical, step)  # the better half alone, as in Rousseeuw's least trimmed squares
        for i in range(start, end):
            within = abs(scratch.errors[i]) <= reach
            changed |= within != scratch.trusted[i]
            scratch.trusted[i] = within
            trusted += within
        if not changed and (passed > 1 or not is_ample):
            break
        level = _least_squares(values, start, end, trusted, level, slopes, scratch)
    _find_errors(values, start, end, level, slopes, scratch)
    for i in range(start, end):
        if scratch.trusted[i]:
            for a in range(len(slopes)):
                scratch.vector[a] = scratch.offsets[i, a] - scratch.mean[a]
            leverage = (1 + whiten(scratch.factor, scratch.vector[: len(slopes)])) / trusted
            scratch.errors[i] = scratch.errors[i] / (1 - leverage) if leverage < 0.95 else math.inf
    return level


@inlined_kernel
def _find_errors(values: Floats, start: int, end: int, level: float, slopes: Floats, scratch: Scratch) -> None:
    """Leave the errors in `errors`, and the sizes of those that are present in `room`."""
    count = 0
    for i in range(start, end):
        error = values[i] - level
        for a in range(len(slopes)):
            error -= slopes[a] * scratch.offsets[i, a]
        scratch.errors[i] = error
        if not math.isnan(error):
            scratch.room[count] = abs(error)
            count += 1


@inlined_kernel
def _least_squares(
    values: Floats, start: int, end: int, count: int, guess: float, slopes: Floats, scratch: Scratch
) -> float:
    """Work from `guess`, so that a constant channel comes out exactly."""
    axes, mean, share, rise = len(slopes), scratch.mean, 1 / count, 0.0
    factor = scratch.factor[:axes]
    mean[:], slopes[:], factor[:] = 0.0, 0.0, 0.0
    for i in range(start, end):
        if scratch.trusted[i]:
            rise += (values[i] - guess) * share
            for a in range(axes):
                mean[a] += scratch.offsets[i, a] * share
    for i in range(start, end):
        if scratch.trusted[i]:
            for a in range(axes):
                offset = (scratch.offsets[i, a] - mean[a]) * share
                slopes[a] += offset * (values[i] - guess - rise)
                for b in range(a + 1):
                    factor[a, b] += offset * (scratch.offsets[i, b] - mean[b])
    factorise(factor, RIDGE)
    solve(factor, slopes)
    for a in range(axes):
        rise -= slopes[a] * mean[a]
    return guess + rise
