"""News of a channel that comes from its structure, and not from a statistic."""

from enum import IntEnum

import numpy as np

from detectors.core.compiled import Record, inlined_kernel


class Topic(IntEnum):
    NONE = 0
    STUCK = 1  # it has just been frozen for too long
    WOKEN = 2  # it has just left, for good, the only value that it ever had
    RETURN = 3  # to a regime that is not a habit
    HABIT = 4  # a regime has just become one
    DWELL = 5  # a spell is overdue or was cut short, or spells have changed their pace
    PERIOD = 6  # the same of a cycle's turns


# `before` and `after` are levels in the sensor's unit, or for spells and turns, seconds.
NOTICE = np.dtype([("topic", np.int64), ("onset", np.float64), ("before", np.float64), ("after", np.float64)])


@inlined_kernel
def post(notice: Record, topic: Topic, onset: float, before: float, after: float) -> None:
    notice.topic, notice.onset, notice.before, notice.after = topic.value, onset, before, after
