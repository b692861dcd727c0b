"""A sensor's resolution, how long it tends to repeat a value, and the value at which it rests."""

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel

QUANTISATION = np.dtype(
    [
        ("value", np.float64),  # the last reading
        ("since", np.float64),  # when it was first read
        ("resolution", np.float64),  # the smallest change that has been seen, or 0
        ("rest", np.float64),  # the value at which it last stuck
        ("longest_rest", np.float32),  # repeats of that
        ("repeats", np.float32),  # of the last reading so far
        ("longest", np.float64),  # the most repeats of any value, fading
        ("activity", np.float32),  # the share of readings that differ from the last
        ("changes", np.int16),  # up to `LIVE_CHANGES`
        ("stuck", np.int16),  # whether this run has been reported
    ]
)


@inlined_kernel
def count_repeats(quantisation: Record, value: float, time: float, age: float, horizon: float) -> float:
    """Take in a reading, and return the size of its change from the last."""
    change: float = abs(value - quantisation.value)
    if change == 0:
        quantisation.repeats += 1
        return 0.0
    quantisation.longest *= 1 - 1 / horizon
    if quantisation.stuck or is_at_rest(quantisation):
        _learn_rest(quantisation, age)
    else:
        quantisation.longest = max(quantisation.longest, quantisation.repeats)
    quantisation.value, quantisation.since, quantisation.repeats, quantisation.stuck = value, time, 0.0, 0
    return change


@kernel
def _learn_rest(quantisation: Record, age: float) -> None:
    """A freeze counts only up to its limit: the next is still reported, until freezing has become a habit."""
    run = quantisation.repeats
    counted = run if run >= constants.HABIT_SHARE * age else min(run, stuck_limit(quantisation))
    if not is_at_rest(quantisation):
        quantisation.longest = stuck_limit(quantisation)
        quantisation.rest, quantisation.longest_rest = quantisation.value, 0.0
    quantisation.longest_rest = max(quantisation.longest_rest, counted)


@inlined_kernel
def learn_change(quantisation: Record, change: float, age: float) -> None:
    quantisation.activity += max(1 / age, 1 / constants.ACTIVITY_MEMORY) * ((change > 0) - quantisation.activity)
    if change > 0:
        quantisation.changes = min(quantisation.changes + 1, constants.LIVE_CHANGES)
        quantisation.resolution = min(quantisation.resolution, change) if quantisation.resolution > 0 else change


@inlined_kernel
def is_at_rest(quantisation: Record) -> bool:
    return bool(quantisation.value == quantisation.rest and quantisation.repeats > 0 and quantisation.longest_rest > 0)


@inlined_kernel
def is_frozen(quantisation: Record) -> bool:
    """Tell whether a live signal is repeating itself for longer than it does at work. Such readings teach nothing."""
    is_live = quantisation.changes >= constants.LIVE_CHANGES and quantisation.activity > constants.LIVE_ACTIVITY
    return bool(is_live and (quantisation.repeats > quantisation.longest + 1 or is_at_rest(quantisation)))


@inlined_kernel
def stuck_limit(quantisation: Record) -> float:
    longest = max(quantisation.longest, quantisation.longest_rest if is_at_rest(quantisation) else 0.0)
    return float(max(constants.SHORTEST_STUCK, constants.STUCK_RUNS * longest))


@inlined_kernel
def least_shift(quantisation: Record) -> float:
    """Return the smallest change of a mean, in steps, that is more than a flicker. Noise lets means resolve less."""
    return float(constants.FLICKER * max(0.0, 1 - quantisation.activity / constants.LIVE_ACTIVITY))
