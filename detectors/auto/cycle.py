"""A signal's swing about its long mean: how large it is, and if it is regular, how long a turn takes."""

import math

import numpy as np

from detectors.auto import constants
from detectors.auto.dwell import DWELL, falls_overdue, has_changed_pace, learn_spell
from detectors.auto.notice import Topic, post
from detectors.core.compiled import Record, inlined_kernel, kernel

CYCLE = np.dtype(
    [
        ("short", np.float64),  # mean absolute deviations from the long mean
        ("long", np.float64),
        ("lasted", np.float32),  # readings since the last rise
        ("is_low", np.int16),
        ("is_whole", np.int16),  # whether all of the present turn has been seen
        ("lap", np.float32),  # the length of the last turn
        ("dwell", DWELL),
    ]
)


@inlined_kernel
def follow_swing(cycle: Record, deviation: float, age: float) -> None:
    size, youth = abs(deviation), 1 / age
    cycle.short += max(youth, 1 / constants.SLOW_SPREAD) * (size - cycle.short)
    cycle.long += max(youth, 1 / constants.SLOW_BASELINE) * (size - cycle.long)


@inlined_kernel
def follow_turns(cycle: Record, deviation: float, look: Record, time: float, interval: float, horizon: float) -> None:
    """A turn ends when the signal rises through a band about its mean, which is too wide for noise to cross."""
    notice = look.notice
    cycle.lasted += look.elapsed
    if 2 * deviation < -cycle.long:
        cycle.is_low = 1
    elif cycle.is_low and 2 * deviation > cycle.long:
        # Noise crosses too, but never twice alike for long, and need not pay for a logarithm.
        if cycle.is_whole and (cycle.dwell.spells > 0 or _are_alike(cycle.lasted, cycle.lap)):
            _end_turn(cycle, notice, time, interval, horizon)
        cycle.lap, cycle.lasted, cycle.is_low, cycle.is_whole = cycle.lasted, 0.0, 0, 1
    if cycle.is_whole and falls_overdue(cycle.dwell, cycle.lasted, look.elapsed):
        _report(cycle, math.exp(cycle.dwell.usual), cycle.lasted, notice, time, interval)


@inlined_kernel
def _are_alike(length: float, other: float) -> bool:
    """A turn of few readings cannot show that it is regular."""
    return abs(length - other) + 1 <= 2 * constants.REGULAR * length


@kernel
def _end_turn(cycle: Record, notice: Record, time: float, interval: float, horizon: float) -> None:
    dwell = cycle.dwell
    usual = math.exp(dwell.usual)
    learn_spell(dwell, cycle.lasted, np.inf, horizon)
    if has_changed_pace(dwell):
        _report(cycle, usual, math.exp(dwell.pace), notice, time, interval)
    elif dwell.scatter > constants.REGULAR:
        _forget_turns(dwell)


@kernel
def _report(cycle: Record, usual: float, length: float, notice: Record, time: float, interval: float) -> None:
    """A cycle that has broken once must prove itself regular again."""
    if cycle.dwell.spells >= 3 * constants.PACE_MEMORY:
        post(notice, Topic.PERIOD, time - cycle.lasted * interval, usual * interval, length * interval)
    _forget_turns(cycle.dwell)


@inlined_kernel
def _forget_turns(dwell: Record) -> None:
    dwell.spells = dwell.scatter = dwell.longest = dwell.overdue = 0.0
