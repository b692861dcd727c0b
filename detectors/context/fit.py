"""Chooses the model that best predicts readings left out of it: which context, how many cells, and what slopes."""

import math

from detectors.context.cells import make_cells, measure_axes, seed_cells, weigh
from detectors.context.state import CELLS, Model, Scratch
from detectors.context.surface import fit_surface, span_of
from detectors.core.compiled import inlined_kernel, kernel

_READINGS_A_CELL = 3  # on average, at the least
_PATIENCE = 2  # numbers of cells tried in vain: an S is no better with two planes than with one


@kernel
def fit_model(model: Model, cells: int, anew: bool, scratch: Scratch) -> int:
    """Fit the sample and return the number of cells. Only `anew` reconsiders that number, and the context to use."""
    measure_axes(model, scratch.room)
    _fit_flat(model, scratch)
    for a in range(len(model.axes)):
        weigh(model.axes, a, anew or model.axes[a].weight > 0)
    most, clusters = seed_cells(model, min(CELLS, len(model.contexts) // 2), scratch.distances)
    most = max(clusters, min(most, len(model.contexts) // _READINGS_A_CELL))
    # Clusters get a cell each even where one plane would do, so that the gaps between them stay unknown.
    cells = _choose(model, cells, clusters, most, scratch) if anew else max(cells, clusters)
    return _fit_cells(model, cells, clusters > 1, scratch)[0]


@inlined_kernel
def _margin(model: Model) -> float:
    """The fall in loss that a richer model must bring: more than chance gives, and 1% at least."""
    return 0.01 + 3 / len(model.contexts)


@kernel
def _fit_flat(model: Model, scratch: Scratch) -> None:
    cells = make_cells(model, 1, scratch)
    for channel in range(len(model.channels)):
        flat, plane = scratch.flat[channel], model.planes[0, channel]
        flat.span = span_of(model.values[:, channel], scratch.room)
        flat.loss = fit_surface(model, cells, channel, False, scratch)
        flat.level, flat.scale = plane.level, plane.scale


@kernel
def _choose(model: Model, before: int, clusters: int, most: int, scratch: Scratch) -> int:
    """Return the number of cells. Drop each context channel that gets in the way, and all if they explain nothing."""
    chance = 0.5 / math.sqrt(len(model.contexts))  # about the standard error of a difference in loss
    asked = min(max(before // 2, clusters), most)
    cells, gain, misses = asked, -math.inf, 0
    while misses < _PATIENCE:
        its_gain = _fit_cells(model, asked, clusters > 1, scratch)[1]
        cells, gain, misses = (asked, its_gain, 0) if its_gain > gain + chance else (cells, gain, misses + 1)
        if asked >= most:
            break
        asked = min(2 * asked, most)
    # Clusters that stand out in all the context together show that none of it is noise.
    for a in range(len(model.axes) if len(model.axes) > 1 and clusters == 1 else 0):
        if model.axes[a].weight > 0:
            weigh(model.axes, a, False)
            fewer = max((cells + 1) // 2, seed_cells(model, most, scratch.distances)[1])
            its_gain = _fit_cells(model, fewer, False, scratch)[1]
            if its_gain > gain + _margin(model):
                cells, gain = fewer, its_gain
            else:
                weigh(model.axes, a, True)
    for a in range(len(model.axes) if gain <= 0 else 0):
        weigh(model.axes, a, False)
    return cells if gain > 0 else 1


@kernel
def _fit_cells(model: Model, asked: int, clustered: bool, scratch: Scratch) -> tuple[int, float]:
    """Return the number of cells made, and their gain over no context at all."""
    cells, gain = make_cells(model, asked, scratch), 0.0
    for channel in range(len(model.channels)):
        gain += _fit_channel(model, cells, channel, clustered, scratch)
    return cells, gain


@inlined_kernel
def _fit_channel(model: Model, cells: int, channel: int, clustered: bool, scratch: Scratch) -> float:
    """Give a channel one level, a level in each cluster or a plane in each cell. Return the gain over the first."""
    flat, margin = scratch.flat[channel], _margin(model)
    loss = fit_surface(model, cells, channel, True, scratch)
    if clustered:
        sloped, loss = loss, fit_surface(model, cells, channel, False, scratch)
        if sloped + margin < loss:
            loss = fit_surface(model, cells, channel, True, scratch)
    if loss < flat.loss - margin:
        return float(flat.loss - margin - loss)
    for cell in range(cells):
        plane = model.planes[cell, channel]
        if not math.isnan(plane.level):
            plane.level, plane.scale, plane.rests = flat.level, flat.scale, False
        model.slopes[cell, channel, :] = 0.0
    return 0.0
