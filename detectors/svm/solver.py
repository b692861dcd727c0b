"""The one-class dual problem, by sequential minimal optimisation that can pause after any step:

    minimise ½ αᵀ K α    where    0 ≤ α ≤ 1/(ν l)    and    Σ α = 1

A library's solver runs to the end, which would hold up the readings of every other series. Pairs are
chosen as by Fan, Chen and Lin, "Working Set Selection Using Second Order Information".
"""

import math
from typing import NamedTuple

from detectors.core.compiled import Floats, Record, Records, inlined_kernel

TOLERANCE = 1e-4  # of the decision function
_MOST_STEPS = 4  # for each vector


class Problem(NamedTuple):
    training: Records  # the window
    dual: Records  # an entry for each of its l vectors
    dimension: int
    projected: bool
    gamma: float
    bound: float  # 1/(ν l)


@inlined_kernel
def similarity(vector: Floats, training: Records, start: int, projected: bool, gamma: float) -> float:
    """Equation 4, with the vector that begins at `start`. Projecting both vectors is projecting their difference."""
    total = squares = 0.0
    for lag in range(len(vector)):
        difference = vector[lag] - training[start + lag]
        total += difference
        squares += difference * difference
    if projected:
        squares = max(squares - total * total / len(vector), 0.0)
    return math.exp(-gamma * squares)


@inlined_kernel
def advance(problem: Problem, step: int, vector: Floats, rows: Floats) -> bool:
    """Take a step, which computes two rows of K at most. Return whether the problem is solved."""
    dual = problem.dual
    if step == 0:
        for t in range(len(dual)):
            dual[t].alpha = dual[t].gradient = 0.0
    seeds = min(math.ceil(1 / problem.bound), len(dual))
    if step < seeds:  # the start: as few vectors as the bound allows, evenly spaced
        i = step * len(dual) // seeds
        dual[i].alpha = min(max(1 - step * problem.bound, 0.0), problem.bound)
        _fill_row(problem, i, vector, rows[0])
        for t in range(len(dual)):
            dual[t].gradient += dual[i].alpha * rows[0, t]
        return False
    i, lowest, highest = _extremes(problem)
    if highest - lowest < TOLERANCE or step > _MOST_STEPS * len(dual):
        return True
    _fill_row(problem, i, vector, rows[0])
    j, best, move = 0, -1.0, 0.0
    for t in range(len(dual)):
        if dual[t].alpha > 0 and dual[t].gradient > lowest:
            slope = dual[t].gradient - lowest
            newton = slope / max(2 - 2 * rows[0, t], 1e-12)
            if slope * newton > best:
                j, best, move = t, slope * newton, newton
    _fill_row(problem, j, vector, rows[1])
    room = problem.bound - dual[i].alpha
    move = min(move, room, dual[j].alpha)
    dual[i].alpha = problem.bound if move == room else dual[i].alpha + move
    dual[j].alpha -= move
    for t in range(len(dual)):
        dual[t].gradient += move * (rows[0, t] - rows[1, t])
    return False


@inlined_kernel
def adopt(problem: Problem, machine: Record, support: Records) -> None:
    """Keep the solution. ρ is just low enough that no vector with α below the bound is an outlier."""
    machine.vectors = 0
    for t in range(len(problem.dual)):
        if problem.dual[t].alpha > 0:
            support[machine.vectors].start, support[machine.vectors].alpha = t, problem.dual[t].alpha
            machine.vectors += 1
    _, lowest, highest = _extremes(problem)
    machine.gamma, machine.rho = problem.gamma, min(lowest, highest) * (1 - TOLERANCE)


@inlined_kernel
def _extremes(problem: Problem) -> tuple[int, float, float]:
    """Return the α that can grow with the lowest gradient, that gradient, and the highest of those that can shrink."""
    i, lowest, highest = 0, math.inf, -math.inf
    for t in range(len(problem.dual)):
        entry = problem.dual[t]
        if entry.alpha < problem.bound and entry.gradient < lowest:
            i, lowest = t, entry.gradient
        if entry.alpha > 0:
            highest = max(highest, entry.gradient)
    return i, lowest, highest


@inlined_kernel
def _fill_row(problem: Problem, i: int, vector: Floats, row: Floats) -> None:
    for lag in range(len(vector)):
        vector[lag] = problem.training[i + lag]
    for t in range(len(problem.dual)):
        row[t] = similarity(vector, problem.training, t, problem.projected, problem.gamma)
