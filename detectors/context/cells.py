"""Divides the sample into cells of like context.

Each new cell grows from the reading furthest from all others, so rare loads get cells as small as common ones.
Gonzalez, "Clustering to Minimize the Maximum Intercluster Distance".
"""

import math

from detectors.context.cholesky import factorise
from detectors.context.state import STRAY, Model, Scratch
from detectors.core.compiled import Floats, Records, inlined_kernel, kernel
from detectors.robust import select

RIDGE = 0.002**2  # a context that varies by less than 0.2% of its range counts as held, and gives no slope
_STRAYS = 50  # one reading in this many, at either end, may be a wrong value of the context
_COLLAPSE = 4.0**2  # on a continuum a further cell at best halves the cells' radius; this is twice that


@kernel
def measure_axes(model: Model, room: Floats) -> None:
    """Find each context channel's range, without values that lie a whole range beyond the rest."""
    count = len(model.contexts)
    for a in range(len(model.axes)):
        for i in range(count):
            room[i] = model.contexts[i, a]
        low, high = select(room[:count], count // _STRAYS), select(room[:count], count - 1 - count // _STRAYS)
        axis = model.axes[a]
        axis.low, axis.high = low, high
        for i in range(count):
            if 2 * low - high <= room[i] <= 2 * high - low:
                axis.low, axis.high = min(axis.low, room[i]), max(axis.high, room[i])


@inlined_kernel
def weigh(axes: Records, index: int, used: bool) -> None:
    span = axes[index].high - axes[index].low
    axes[index].weight = 1 / span if used and span > 1e-200 else 0.0


@inlined_kernel
def distance(axes: Records, first: Floats, second: Floats) -> float:
    square = 0.0
    for a in range(len(axes)):
        square += ((first[a] - second[a]) * axes[a].weight) ** 2
    return square


@inlined_kernel
def nearest(axes: Records, centres: Floats, cells: int, context: Floats) -> int:
    home, least = 0, math.inf
    for cell in range(cells):
        square = distance(axes, context, centres[cell])
        if square < least:
            home, least = cell, square
    return home


@kernel
def seed_cells(model: Model, most: int, distances: Floats) -> tuple[int, int]:
    """Give each reading a home. Return the cells made, and how many it takes to part the clusters, if there are any."""
    furthest = -1
    for i in range(len(model.contexts)):
        inside = True
        for a in range(len(model.axes)):
            inside &= model.axes[a].low <= model.contexts[i, a] <= model.axes[a].high
        model.homes[i], distances[i] = (0, math.inf) if inside else (STRAY, -1.0)
        furthest = i if inside and furthest < 0 else furthest
    cells, clusters, radius = 0, 1, math.inf
    while furthest >= 0 and cells < most and radius > RIDGE:
        seed, before, radius = model.contexts[furthest], radius, 0.0
        for i in range(len(model.contexts)):
            square = distance(model.axes, model.contexts[i], seed)
            if square < distances[i]:
                model.homes[i], distances[i] = cells, square
            if distances[i] > radius:
                furthest, radius = i, distances[i]
        cells += 1
        if radius * _COLLAPSE < before:
            clusters = cells
    return cells, clusters


@kernel
def make_cells(model: Model, most: int, scratch: Scratch) -> int:
    """Divide the sample, describe each cell, and return their number."""
    cells, _ = seed_cells(model, most, scratch.distances)
    _centre(model, cells)
    for _ in range(2 if cells > 1 else 0):  # Lloyd's steps: a new reading will go to the nearest centre too
        for i in range(len(model.contexts)):
            if model.homes[i] != STRAY:
                model.homes[i] = nearest(model.axes, model.centres, cells, model.contexts[i])
        _centre(model, cells)
    end = 0
    for cell in range(cells):
        factor = model.factors[cell]
        factor[:] = 0.0
        for i in range(len(model.contexts)):
            if model.homes[i] == cell:
                scratch.order[end] = i
                for a in range(len(model.axes)):
                    scratch.offsets[end, a] = (model.contexts[i, a] - model.centres[cell, a]) * model.axes[a].weight
                    for b in range(a + 1):
                        factor[a, b] += scratch.offsets[end, a] * scratch.offsets[end, b] / model.sizes[cell]
                end += 1
        factorise(factor, RIDGE)
        scratch.starts[cell + 1] = end
    return cells


@kernel
def _centre(model: Model, cells: int) -> None:
    model.sizes[:] = 0
    for i in range(len(model.contexts)):
        cell = model.homes[i]
        if 0 <= cell < cells:
            model.sizes[cell] += 1
            for a in range(len(model.axes)):
                centre = model.centres[cell, a] if model.sizes[cell] > 1 else model.contexts[i, a]
                model.centres[cell, a] = centre + (model.contexts[i, a] - centre) / model.sizes[cell]
