"""Chooses the model that best predicts readings left out of it: which context, how many cells, and what slopes."""

import math

from detectors.context.cells import make_cells, measure_axes, seed_cells, weigh
from detectors.context.state import CELLS, Model, Scratch
from detectors.context.surface import fit_surface
from detectors.core.compiled import inlined_kernel, kernel

_READINGS_A_CELL = 3  # on average, at the least
_PATIENCE = 2  # numbers of cells tried in vain: an S is no better with two planes than with one


@kernel
def fit_model(model: Model, cells: int, scratch: Scratch) -> int:
    """Fit the sample and return the number of cells. Given 0 cells, choose that and the context to use anew."""
    measure_axes(model, scratch.room)
    _fit_flat(model, scratch)
    for a in range(len(model.axes)):
        weigh(model.axes, a, cells == 0 or model.axes[a].weight > 0)
    cells = max(cells, _bounds(model, scratch)[0]) if cells else _choose(model, scratch)
    cells = make_cells(model, cells, scratch)
    for channel in range(len(model.channels)):
        _fit_channel(model, cells, channel, scratch)
    return cells


@inlined_kernel
def _margin(model: Model) -> float:
    """The fall in loss that a richer model must bring: more than chance gives, and 1% at least."""
    return 0.01 + 3 / len(model.contexts)


@kernel
def _fit_flat(model: Model, scratch: Scratch) -> None:
    cells = make_cells(model, 1, scratch)
    for channel in range(len(model.channels)):
        flat, plane = scratch.flat[channel], model.planes[0, channel]
        flat.loss = fit_surface(model, cells, channel, False, scratch)
        flat.level, flat.scale = plane.level, plane.scale


@kernel
def _choose(model: Model, scratch: Scratch) -> int:
    """Drop each context channel that only gets in the way, and all of them if they explain nothing."""
    cells, gain = _best_cells(model, scratch)
    # Clusters that stand out in all the context together show that none of it is noise.
    for a in range(len(model.axes) if len(model.axes) > 1 and _bounds(model, scratch)[0] == 1 else 0):
        if model.axes[a].weight > 0:
            weigh(model.axes, a, False)
            fewer_cells, fewer_gain = _best_cells(model, scratch)
            if fewer_gain > gain + _margin(model):
                cells, gain = fewer_cells, fewer_gain
            else:
                weigh(model.axes, a, True)
    if gain > 0:
        return cells
    for a in range(len(model.axes)):
        weigh(model.axes, a, False)
    return 1


@kernel
def _bounds(model: Model, scratch: Scratch) -> tuple[int, int]:
    """Clusters get a cell each even where one plane would do, so that the gaps between them stay unknown."""
    most, fewest = seed_cells(model, min(CELLS, len(model.contexts) // 2), scratch.distances)
    return fewest, max(fewest, min(most, len(model.contexts) // _READINGS_A_CELL))


@kernel
def _best_cells(model: Model, scratch: Scratch) -> tuple[int, float]:
    """Double the cells for as long as that helps. Return their number, and its gain over no context at all."""
    asked, most = _bounds(model, scratch)
    best, best_gain, misses = asked, -math.inf, 0
    chance = 0.5 / math.sqrt(len(model.contexts))  # about the standard error of a difference in loss
    while misses < _PATIENCE:
        cells, gain = make_cells(model, asked, scratch), 0.0
        for channel in range(len(model.channels)):
            gain += _fit_channel(model, cells, channel, scratch)
        best, best_gain, misses = (asked, gain, 0) if gain > best_gain + chance else (best, best_gain, misses + 1)
        if asked >= most:
            break
        asked = min(2 * asked, most)
    return best, best_gain


@kernel
def _fit_channel(model: Model, cells: int, channel: int, scratch: Scratch) -> float:
    """Give a channel one level, a level in each cell or a plane in each, and return the gain over the first."""
    flat, margin = scratch.flat[channel], _margin(model)
    stepped = fit_surface(model, cells, channel, False, scratch) if cells > 1 else math.inf
    loss = fit_surface(model, cells, channel, True, scratch)
    if stepped < loss + margin:
        loss = fit_surface(model, cells, channel, False, scratch)
    if loss < flat.loss - margin:
        return float(flat.loss - margin - loss)
    for cell in range(cells):
        plane = model.planes[cell, channel]
        if not math.isnan(plane.level):
            plane.level, plane.scale, plane.rests = flat.level, flat.scale, False
        model.slopes[cell, channel, :] = 0.0
    return 0.0
