"""One channel over all cells: a plane and a spread in each, and how well they predict."""

import math

from detectors.context.plane import fit_plane, wild_beyond
from detectors.context.state import Model, Scratch
from detectors.core.compiled import Floats, inlined_kernel, kernel
from detectors.robust import SIGMA_PER_MEAN, median, select

_UNKNOWN = 3.0  # standard deviations: what a reading costs that the others cannot predict
_POOLED_READINGS = 6  # the weight of all cells' spread in each one's own
_QUIETEST = 1 / 3  # of that pooled spread: even where a channel rests, its plane is not exact
_BEND = 0.15  # of the channel's span
_STRAYS = 50  # one reading in this many, at either end, may be a glitch


@kernel
def fit_surface(model: Model, cells: int, channel: int, sloped: bool, scratch: Scratch) -> float:
    """Fit a channel's planes and their scales. Return the log of its typical error on readings left out."""
    values, step, count = scratch.distances, model.channels[channel].step, scratch.starts[cells]
    for i in range(count):
        values[i] = model.values[scratch.order[i], channel]
    span = scratch.flat[channel].span
    for cell in range(cells):
        slopes = model.slopes[cell, channel]
        slopes[:] = 0.0
        start, end = scratch.starts[cell], scratch.starts[cell + 1]
        level = fit_plane(
            values, start, end, step, _BEND * span * sloped, slopes[: len(slopes) if sloped else 0], scratch
        )
        model.planes[cell, channel].level = level
    total, known = 0.0, 0
    for cell in range(cells):
        own, readings = _spread(scratch.errors[scratch.starts[cell] : scratch.starts[cell + 1]], step, scratch.room)
        model.planes[cell, channel].scale, scratch.counts[cell] = own, readings
        total, known = total + own * readings, known + readings
    pooled = total / known if known > 1 else math.nan
    for cell in range(cells):
        plane, readings = model.planes[cell, channel], scratch.counts[cell]
        plane.rests = plane.scale < _QUIETEST * pooled
        ratio = max(plane.scale / pooled, _QUIETEST) if pooled > 0 else 1.0
        plane.scale = pooled * ratio ** (readings / (readings + _POOLED_READINGS))
    return _loss(scratch.errors[:count], _UNKNOWN * pooled, span, step) if known > 1 else math.inf


@inlined_kernel
def span_of(values: Floats, room: Floats) -> float:
    count = 0
    for value in values:
        if not math.isnan(value):
            room[count] = value
            count += 1
    strays = 1 + count // _STRAYS
    return select(room[:count], count - 1 - strays) - select(room[:count], strays) if count > 3 else 0.0


@kernel
def _spread(errors: Floats, step: float, room: Floats) -> tuple[float, int]:
    """Return the standard deviation of the finite errors that are not wild, and their number."""
    count = 0
    for error in errors:
        if math.isfinite(error):
            room[count] = abs(error)
            count += 1
    if count == 0:
        return 0.0, 0
    reach, total, kept = wild_beyond(median(room[:count]), step, count), 0.0, 0
    for size in room[:count]:
        if size <= reach:
            total, kept = total + size, kept + 1
    return SIGMA_PER_MEAN * total / kept, count


@inlined_kernel
def _loss(errors: Floats, unknown: float, most: float, step: float) -> float:
    """Return the log of the mean size of the errors, which stops and spikes raise by as much in every model."""
    total, count, known = 0.0, 0, 0
    for error in errors:
        if not math.isnan(error):
            total += min(abs(error) if math.isfinite(error) else unknown, most)
            count, known = count + 1, known + math.isfinite(error)
    return math.log(total / count + step / 4 + 1e-300) if 2 * known >= count else math.inf
