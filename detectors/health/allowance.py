"""Holds the budget where the reference was too short to show all that a healthy machine does.

A machine that keeps leaving its reference and coming back by itself is wandering, so its limits widen. One that stays
away widens nothing.
"""

import math

from detectors.core.compiled import Record, inlined_kernel

_LONGEST_PERIOD = 30 * 86400.0  # repairs are rarer than monthly, so they never add up however strict the budget
_FADING_PERIODS = 10


@inlined_kernel
def factor_at(allowance: Record, time: float, false_alarm_every: float) -> float:
    """Return by how much limits are widened now."""
    if allowance.widening == 0:
        return 1.0
    periods = max(time - allowance.time, 0.0) / min(false_alarm_every, _LONGEST_PERIOD)
    return math.exp(allowance.widening * math.exp(-periods / _FADING_PERIODS))


@inlined_kernel
def charge(allowance: Record, time: float, false_alarm_every: float, credit: float, growth: float) -> None:
    """Count an incident that has ended. With more than `credit` of them beyond the budget, widen by `growth`."""
    periods = max(time - allowance.time, 0.0) / min(false_alarm_every, _LONGEST_PERIOD)
    allowance.debt = max(allowance.debt - periods, 0.0) + 1
    allowance.widening *= math.exp(-periods / _FADING_PERIODS)
    allowance.time = time
    if allowance.debt > credit:
        allowance.widening += math.log(growth)
        allowance.debt = credit
