"""What operators are told about a series."""

import msgspec
from msgspec import UNSET, UnsetType

from consumer.model.events import ConditionKind, Severity, TimeToLimit

STATES = ("warming_up", "watching", "silent")


class LastEvent(msgspec.Struct, frozen=True):
    """Part of the stored format. A later release may have written a kind that this one does not know."""

    id: str
    kind: str
    timestamp: str
    summary: str


class Condition(msgspec.Struct, frozen=True):
    """Something that was raised, and has not yet cleared."""

    kind: ConditionKind
    channel: str
    severity: Severity
    onset: str


class SeriesStatus(msgspec.Struct):
    """Each stage fills in what it knows. A field that none sets stays out of the JSON."""

    topic: str
    partition: int
    key: str
    state: str
    warm_up: float  # from 0 to 1
    readings: int
    last_timestamp: str | None
    last_values: dict[str, float | None]
    last_event: LastEvent | None
    conditions: list[Condition] = []
    running: bool | UnsetType = UNSET
    mode: str | UnsetType = UNSET
    health: float | UnsetType | None = UNSET  # None while the reference is being learned
    time_to_limit: TimeToLimit | UnsetType = UNSET
