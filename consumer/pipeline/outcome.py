"""What the pipeline tells its callers."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from consumer.model.events import Event, EventKind
from consumer.model.readings import Channels
from detectors.core.compiled import Floats, Integers
from detectors.core.scores import Scores


class Scored(NamedTuple):
    """One model's verdicts on its part of a batch. One series may have several models."""

    detector: str
    channels: Channels
    series: Integers  # (n,) numbers that `Pipeline.key_of` turns into keys
    times: Floats
    values: Floats
    scores: Scores
    readings: Integers  # (n,) their indices in the batch


@dataclass(slots=True)
class Outcome:
    events: list[Event] = field(default_factory=list)
    scored: list[Scored] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)  # readings or values that no model saw, by reason


class Snapshot(NamedTuple):
    key: bytes
    record: bytes | None  # None deletes the series


class LastEvent(msgspec.Struct, frozen=True):
    id: str
    kind: EventKind
    timestamp: str
    summary: str


class SeriesStatus(msgspec.Struct, frozen=True):
    topic: str
    partition: int
    key: str
    state: str
    warm_up: float  # from 0 to 1
    readings: int
    last_timestamp: str | None
    last_values: dict[str, float | None]
    last_event: LastEvent | None
