"""Readings that a historian filled in, by drawing a line between two real ones or by holding the last."""

from enum import IntEnum

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel

FILLING = np.dtype(
    [
        ("step", np.float64),  # from the last reading but one to the last
        ("usual_step", np.float64),  # the mean size of those that are not 0
        ("straight", np.float32),  # the share of those that continue a line
        ("exact", np.float32),  # that do so exactly
        ("isolated", np.float32),  # and that follow a repeat
        ("spacing", np.float32),  # readings to a real one
        ("steps", np.int16),  # behind these means
        ("skipped", np.int8),  # in a row
        ("method", np.int8),
    ]
)


class Fill(IntEnum):
    NONE = 0
    LINES = 1
    HOLDS = 2


@inlined_kernel
def is_filled_in(filling: Record, step: float, resolution: float) -> bool:
    """Take in a reading's step, and tell whether it only continues what came before, in a signal that is filled in."""
    is_straight = abs(step - filling.step) <= constants.FLICKER * resolution
    if step != 0:
        _learn_step(filling, step, is_straight and step * filling.step > 0, resolution)
    filling.step = step
    if filling.method == Fill.NONE:
        return False
    if (step == 0 or (is_straight and filling.method == Fill.LINES)) and filling.skipped < constants.LONGEST_FILL:
        filling.skipped += 1
        return True
    filling.spacing += (filling.skipped + 1 - filling.spacing) / constants.SLOW_SPREAD
    filling.skipped = 0
    return False


@inlined_kernel
def _learn_step(filling: Record, step: float, continues: bool, resolution: float) -> None:
    filling.steps = min(filling.steps + 1, constants.ACTIVITY_MEMORY)
    gain = 1 / filling.steps
    filling.usual_step += gain * (abs(step) - filling.usual_step)
    filling.straight += gain * (continues - filling.straight)
    filling.exact += gain * ((abs(step - filling.step) <= constants.EXACT * filling.usual_step) - filling.exact)
    filling.isolated += gain * ((filling.step == 0) - filling.isolated)
    if filling.steps >= constants.INITIAL:
        ease = 0.5 if filling.method != Fill.NONE else 1.0  # so that a signal on the verge does not go back and forth
        is_fine = filling.usual_step > ease * constants.FINE_STEPS * resolution
        if filling.straight > ease * constants.LINES_SHARE and filling.exact > ease * constants.EXACT_SHARE:
            filling.method = Fill.LINES.value
        elif is_fine and filling.isolated > ease * constants.HOLDS_SHARE:
            filling.method = Fill.HOLDS.value
        else:
            filling.method, filling.spacing, filling.skipped = Fill.NONE.value, 0.0, 0
