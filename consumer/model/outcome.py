"""What the pipeline makes of a batch."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from consumer.model.events import Event
from consumer.model.lessons import Pattern
from consumer.model.readings import Channels
from detectors.core.compiled import Floats, Integers
from detectors.core.scores import Scores


class Scored(NamedTuple):
    """One model's scores for its part of a batch, in the sensors' units. One series may have several models."""

    detector: str
    channels: Channels
    series: Integers  # (n,) numbers that `Pipeline.key_of` turns into keys
    times: Floats
    values: Floats
    scores: Scores
    readings: Integers  # (n,) their indices in the batch
    units: Channels = ()  # of the channels, empty where none is set


class Trace(NamedTuple):
    """A figure that a stage gives for readings, such as their machine's health, for a report to draw."""

    name: str
    readings: Integers  # (n,) their indices in the batch
    values: Floats  # (n,) NaN where there is none
    texts: list[str | None] | None = None  # what each value stands for, if it is no quantity


@dataclass(slots=True)
class Outcome:
    events: list[Event] = field(default_factory=list)
    scored: list[Scored] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)  # only from a pipeline that gives bands
    skipped: Counter[str] = field(default_factory=Counter)  # readings or values that no model saw, by reason
    # By event id, where there are incidents: what a lesson will need.
    patterns: dict[str, Pattern] = field(default_factory=dict)
    undo_points: dict[str, bytes] = field(default_factory=dict)


class Snapshot(NamedTuple):
    key: bytes
    record: bytes | None  # None deletes the series
