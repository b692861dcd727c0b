"""Holds the budget where the reference was too short to show all that a healthy machine does.

A machine that keeps leaving its reference and coming back by itself is wandering. Each such incident is a debt that
time pays off, and limits widen with the debt until incidents come no faster than that. Lasting wear owes nothing.
"""

from typing import NamedTuple

from detectors.core.compiled import Record, inlined_kernel

_LONGEST_PERIOD = 60 * 86400.0  # repairs are rarer than this, so they never add up however strict the budget


class Credit(NamedTuple):
    budgets: float  # that it takes to pay off an incident
    free: float  # incidents that may be owed before limits widen
    growth: float  # of limits, with each one more


@inlined_kernel
def _debt(allowance: Record, credit: Credit, time: float, false_alarm_every: float) -> float:
    paid = max(time - allowance.time, 0.0) / min(credit.budgets * false_alarm_every, _LONGEST_PERIOD)
    return float(max(allowance.debt - paid, 0.0))


@inlined_kernel
def widening(allowance: Record, credit: Credit, time: float, false_alarm_every: float) -> float:
    if allowance.debt <= credit.free:
        return 1.0
    return float(credit.growth ** max(_debt(allowance, credit, time, false_alarm_every) - credit.free, 0.0))


@inlined_kernel
def charge(allowance: Record, credit: Credit, time: float, false_alarm_every: float) -> None:
    """Count an incident that has ended."""
    allowance.debt, allowance.time = _debt(allowance, credit, time, false_alarm_every) + 1, time
