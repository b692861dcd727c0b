"""Rounds of fits: freeze the latest readings, then fit one machine after the other, a few steps at each reading."""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel
from detectors.svm.solver import Problem, adopt, advance
from detectors.svm.state import Scratch, Settings, SvmState

_STEPS_PER_READING = 3
_FLAT_STRETCH = 1e100  # any move of a flat channel is as far out as can be
_TRIMMED = 3  # at each end of a window, the readings that may be spikes
_LEAST_VARIANCE = 1e-8  # of standardised vectors. Well above their rounding


@inlined_kernel
def train(state: SvmState, row: int, c: int, settings: Settings, scratch: Scratch) -> None:
    channel, window = state.channels[row, c], state.recent.shape[2]
    spare = channel.rounds % 2
    if not channel.unfitted:
        if channel.seen >= max(channel.due, window):
            _freeze(state.recent[row, c], channel.seen, state.scalings[row, c, spare], state.training[row, c, spare])
            channel.unfitted, channel.due = len(settings.dimensions), channel.seen + settings.refit
        return
    training, stretch = state.training[row, c, spare], state.scalings[row, c, spare].stretch
    d = len(settings.dimensions) - channel.unfitted
    dimension = settings.dimensions[d]
    count = window - dimension + 1
    if channel.steps == 0:
        given = settings.gamma > 0 and stretch < _FLAT_STRETCH
        channel.gamma = settings.gamma / stretch**2 if given else _gamma(training, dimension, settings.projected)
    bound = 1 / (settings.nu * count)
    problem = Problem(training, state.dual[row, c, :count], dimension, settings.projected, channel.gamma, bound)
    for _ in range(_STEPS_PER_READING):
        channel.steps += 1
        if advance(problem, channel.steps - 1, scratch.vector[:dimension], scratch.rows):
            adopt(problem, state.machines[row, c, d], state.support[row, c, d])
            state.machines[row, c, d].training = spare
            channel.steps, channel.unfitted = 0, channel.unfitted - 1
            if not channel.unfitted:
                channel.rounds += 1
                if state.scalings[row, c, 1 - spare].stretch == _FLAT_STRETCH > stretch:
                    # It has come to life, and its flat past says nothing of its scores.
                    state.histories[row, c].blocks = state.histories[row, c].count = channel.judged = 0
            return


@inlined_kernel
def _freeze(recent: Floats, seen: int, scaling: Record, training: Records) -> None:
    """Standardise the ring into a window. Spikes are clipped: a few would take all of α, and hide their like."""
    low, high = _trimmed_end(recent, -1.0), _trimmed_end(recent, 1.0)
    mean = squares = 0.0
    for count in range(len(recent)):
        value = min(max(recent[count], low), high)
        deviation = value - mean
        mean += deviation / (count + 1)
        squares += deviation * (value - mean)
    spread = math.sqrt(squares / len(recent))
    scaling.centre, scaling.stretch = mean, min(1 / spread, _FLAT_STRETCH) if spread else _FLAT_STRETCH
    for t in range(len(recent)):
        value = min(max(recent[(seen + t) % len(recent)], low - spread), high + spread)
        training[t] = (value - mean) * scaling.stretch


@inlined_kernel
def _trimmed_end(values: Floats, sign: float) -> float:
    """Return the highest value, or the lowest, once `_TRIMMED` are set aside."""
    end = math.inf
    beyond = 0
    while beyond <= _TRIMMED:
        highest, ties = -math.inf, 0
        for value in values:
            if highest <= sign * value < end:
                highest, ties = sign * value, ties + 1 if sign * value == highest else 1
        end, beyond = highest, beyond + ties
    return sign * end


@inlined_kernel
def _gamma(training: Records, dimension: int, projected: bool) -> float:
    """Return the γ that gives a typical pair of vectors a similarity of 1/e."""
    count = len(training) - dimension + 1
    variance = 0.0
    for start in range(count):
        total = squares = 0.0
        for lag in range(dimension):
            value = 1.0 * training[start + lag]
            total += value
            squares += value * value
        variance += squares - total * total / dimension if projected else squares
    return 1 / max(2 * variance / count, _LEAST_VARIANCE)
