"""How a machine's wear is watched."""

import msgspec

from consumer.config.durations import Duration
from detectors.core.detector import WEEK
from detectors.reference import Reference


class Health(msgspec.Struct, frozen=True, kw_only=True):
    reference: int | Duration = Duration(Reference().seconds)  # how long a machine counts as new: readings, or a time
    trailing: bool = False  # whether the reference moves along behind the machine
    false_alarm_every: float = WEEK  # the rule's, unless it is set here

    def __post_init__(self) -> None:
        self.as_new()

    def as_new(self) -> Reference:
        if isinstance(self.reference, int):
            return Reference.of(readings=self.reference)
        return Reference.of(seconds=self.reference)
