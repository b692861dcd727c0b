"""How a machine's wear is watched."""

import msgspec

from consumer.config.durations import Duration
from detectors.core.detector import WEEK


class Health(msgspec.Struct, frozen=True, kw_only=True):
    reference: int | Duration = Duration(2 * WEEK)  # how long a machine counts as new: readings, or a time
    false_alarm_every: float = WEEK  # the rule's, unless it is set here
