"""Tells a habit, which is to be learned, from a fault that recurs."""

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel

# Gross outliers are counted in runs. A run begins after a far longer calm than the last one did.
HABIT = np.dtype(
    [
        ("recent_alarms", np.float64),  # fading at the rate that the budget allows them
        ("first_gross", np.int64),  # the channel's age at the run's first, and at its latest
        ("last_gross", np.int64),
        ("calm", np.float32),  # readings before it
        ("gross", np.int32),  # in it
    ]
)


@kernel
def count_gross(habit: Record, readings: int, horizon: float) -> None:
    calm = min(readings - habit.last_gross, horizon)
    if constants.PROBATION_SHARE * calm > habit.calm or calm == horizon:
        habit.first_gross, habit.calm, habit.gross = readings, calm, 0
    habit.last_gross, habit.gross = readings, min(habit.gross + 1, constants.PROBATION_OUTLIERS)


@inlined_kernel
def is_on_probation(habit: Record, readings: int) -> bool:
    """Tell whether gross outliers have begun after a long calm. A habit would have been there from the start."""
    is_recent = readings - habit.first_gross < constants.PROBATION_SHARE * habit.calm
    return bool(habit.calm >= constants.MATURE and is_recent and habit.gross < constants.PROBATION_OUTLIERS)


@inlined_kernel
def count_alarm(habit: Record, weight: float, readings: int) -> None:
    """What a fault on probation raises brings the channel to the brink of a habit, and no further."""
    if readings < constants.YOUNG:
        return
    most = max(habit.recent_alarms, constants.HABIT_ALARMS) if is_on_probation(habit, readings) else np.inf
    habit.recent_alarms = min(habit.recent_alarms + weight, most)


@inlined_kernel
def alarms_are_habit(habit: Record, readings: int) -> bool:
    """Tell whether incidents come so often that they must be normal, and so are to be learned whole."""
    return bool(habit.recent_alarms > constants.HABIT_ALARMS and not is_on_probation(habit, readings))
