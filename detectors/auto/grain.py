"""A sensor's resolution, and how long it tends to repeat a value."""

import numpy as np

from detectors.core.compiled import Record, inlined_kernel

_LIVE_CHANGES, _LIVE_ACTIVITY = 30, 0.25
_SHORTEST_STUCK = 10
_STUCK_RUNS = 4
_ACTIVITY_MEMORY = 200
_FLICKER_STEPS = 1.25

GRAIN = np.dtype(
    [
        ("value", np.float64),  # the last reading
        ("since", np.float64),  # when it was first read
        ("repeats", np.float64),  # of it so far
        ("longest", np.float64),  # the most repeats that have been seen, fading
        ("resolution", np.float64),  # the smallest change that has been seen, or 0
        ("changes", np.float64),
        ("activity", np.float64),  # the share of readings that differ from the last
        ("stuck", np.int64),  # whether this run has been reported
    ]
)


@inlined_kernel
def count_repeats(grain: Record, value: float, time: float, horizon: float) -> float:
    """Take in a reading, and return the size of its change from the last."""
    change: float = abs(value - grain.value)
    if change == 0:
        grain.repeats += 1
        return 0.0
    # A freeze counts only up to its limit: the next is still reported, until freezing has become a habit.
    run = stuck_limit(grain) if grain.stuck else grain.repeats
    grain.longest = max(grain.longest * (1 - 1 / horizon), run)
    grain.value, grain.since, grain.repeats, grain.stuck = value, time, 0.0, 0
    return change


@inlined_kernel
def learn_change(grain: Record, change: float, readings: int) -> None:
    grain.activity += max(1 / readings, 1 / _ACTIVITY_MEMORY) * ((change > 0) - grain.activity)
    if change > 0:
        grain.changes += 1
        grain.resolution = min(grain.resolution, change) if grain.resolution > 0 else change


@inlined_kernel
def is_frozen(grain: Record) -> bool:
    """Tell whether a live signal is repeating itself for longer than it ever has. Such readings teach nothing."""
    is_live = grain.changes >= _LIVE_CHANGES and grain.activity > _LIVE_ACTIVITY
    return bool(is_live and grain.repeats > grain.longest + 1)


@inlined_kernel
def stuck_limit(grain: Record) -> float:
    return float(max(_SHORTEST_STUCK, _STUCK_RUNS * grain.longest))


@inlined_kernel
def least_shift(grain: Record) -> float:
    """Return the smallest change of a mean that is more than a flicker. Noise lets means resolve less than a step."""
    return float(_FLICKER_STEPS * grain.resolution * max(0.0, 1 - grain.activity / _LIVE_ACTIVITY))
