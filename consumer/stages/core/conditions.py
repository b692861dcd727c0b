"""Conditions: faults that last, may change in severity, and end with a `cleared` event."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from consumer.config.rule import Rule
from consumer.model.events import SEVERITIES, ConditionKind, iso_time
from consumer.model.status import Condition
from consumer.stages.core.events import Cause, causes
from consumer.stages.core.frame import Frame, Raised
from detectors.core.compiled import Integers, Record, Records, inlined_kernel

CLEAR, INFO, WARNING, CRITICAL = range(len(SEVERITIES) + 1)  # levels

# Part of the stored format.
CONDITION = np.dtype(
    [
        ("level", "<i8"),  # as last announced
        ("episode", "<i8"),  # how many times it has begun
        ("onset", "<f8"),
    ]
)


class Change(NamedTuple):
    """A condition has moved to another level."""

    reading: int  # in the frame
    subject: int  # which of the series' conditions, as its stage numbers them
    level: int
    previous: int
    episode: int
    onset: float


_CHANGE = np.dtype(list(Change.__annotations__.items()))


class Changes(NamedTuple):
    slots: Records
    used: Integers  # (1,)

    @classmethod
    def with_room(cls, most: int) -> Self:
        return cls(np.empty(most, _CHANGE), np.zeros(1, np.int64))


@inlined_kernel
def move_to(condition: Record, level: int, onset: float, changes: Changes, reading: int, subject: int) -> None:
    """Set a condition's level, and note any change. `onset` counts only if the condition begins here."""
    if level == condition.level:
        return
    if condition.level == CLEAR:
        condition.episode += 1
        condition.onset = onset
    change = changes.slots[changes.used[0]]
    changes.used[0] += 1
    change.reading, change.subject, change.level, change.previous = reading, subject, level, condition.level
    change.episode, change.onset = condition.episode, condition.onset
    condition.level = level


class Announcer(NamedTuple):
    """Turns one stage's conditions into events and statuses, as far as the rule asks for their kind."""

    stage: str
    kind: ConditionKind
    rule: Rule

    def wanted(self, changes: Changes, frame: Frame) -> Iterator[tuple[Change, Cause]]:
        if changes.used[0] and self.kind in self.rule.kinds:
            slots = changes.slots[: changes.used[0]]
            for change, cause in zip(map(Change._make, slots.tolist()), causes(frame, slots["reading"]), strict=True):
                if change.level != CLEAR or "cleared" in self.rule.kinds:
                    yield change, cause

    def event(self, change: Change, cause: Cause, subject: object, **fields: Any) -> Raised:
        """`subject` names the condition within its series, in a way that no other channel's arrival changes."""
        return cause.raises(
            "cleared" if change.level == CLEAR else self.kind,
            raiser=self.stage,
            subject=subject,
            episode=(subject, change.episode, change.onset),
            onset=change.onset,
            detector=self.stage,
            severity=SEVERITIES[max(change.level, INFO) - 1],
            **fields,
        )

    def levels(self, conditions: Records) -> Integers:
        return conditions["level"] * (self.kind in self.rule.kinds)  # type: ignore[no-any-return]

    def status(self, condition: Record, channel: str) -> list[Condition]:
        """Return the condition if it lasts."""
        level = int(self.levels(condition))
        return [Condition(self.kind, channel, SEVERITIES[level - 1], iso_time(condition["onset"]))] if level else []
