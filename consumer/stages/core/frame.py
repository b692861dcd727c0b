"""Readings on their way through a chain, with what the stages have made of them so far."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from consumer.model.events import Event
from consumer.model.lessons import Pattern
from consumer.model.outcome import Scored, Trace
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Readings
from detectors.core.compiled import Flags, Floats, Integers, Records


class Origin(NamedTuple):
    """The whole batch, of which a frame holds the readings of one table."""

    partition: PartitionId
    readings: Readings
    series: Integers  # each reading's number in the partition's index
    born: Floats  # by series: the time of its first reading
    bands: bool  # whether every reading needs its expected range
    traces: bool  # whether a report wants them


class Modes(NamedTuple):
    """Each series numbers its own modes from 0. A reading in none of them has 0, and no signal to be judged."""

    numbers: Integers
    known: Integers  # how many its series had by then


class Verdicts(NamedTuple):
    """One model's, in the sensors' units."""

    readings: Integers  # of the frame, as are the channels
    channels: Integers
    evp: Floats
    low: Floats
    high: Floats


@dataclass(slots=True)
class Frame:
    """Each series' readings are in order. Arrays have a row for each reading, and a column for each channel."""

    origin: Origin
    indices: Integers  # in the whole batch
    rows: Integers  # of the stages' state
    times: Floats
    values: Floats  # measurements in the sensor's unit, NaN where there is none
    sent: Flags  # whether the reading had a value or a null here, that no stage has yet refused
    judged: Flags = field(init=False)  # (n,) False where a reading must neither alert nor teach
    # What models are to judge, such that value = shift + scale * signal. Until `split_signal`, the values themselves.
    signal: Floats = field(init=False)
    shift: Floats | None = None
    scale: Floats | None = None
    running: Flags | None = None  # (n,) if the rule says when a machine runs
    modes: Modes | None = None  # if the rule has modes
    mode_name: Callable[[int], str | None] = lambda _reading: None
    comparison: Records | None = None  # if the rule has peers
    verdicts: list[Verdicts] = field(default_factory=list)  # if the origin asks for bands
    health: Floats | None = None  # (n,) if the rule has it

    def __post_init__(self) -> None:
        self.judged, self.signal = np.ones(len(self.rows), np.bool_), self.values

    def split_signal(self) -> tuple[Floats, Floats]:
        """Give the signal an array of its own, for a stage to change. Return the shift and the scale."""
        if self.shift is None or self.scale is None:
            self.signal, self.shift, self.scale = (
                self.values.copy(),
                np.zeros_like(self.values),
                np.ones_like(self.values),
            )
        return self.shift, self.scale


class Raised(NamedTuple):
    reading: int  # the index in the whole batch of the reading that raised it
    event: Event
    pattern: Pattern | None = None  # where the event's own fields do not tell it


@dataclass(slots=True)
class Outputs:
    """What stages give, in any order of readings."""

    raised: list[Raised] = field(default_factory=list)
    scored: list[Scored] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)

    def trace(
        self, frame: Frame, name: str, values: Floats | Flags, text: Callable[[int], str | None] | None = None
    ) -> None:
        """Give the report a line with a value for each reading. `text` names the values, given a reading with one."""
        if frame.origin.traces:
            texts = None if text is None else list(map(text, range(len(values))))
            self.traces.append(Trace(name, frame.indices, values.astype(np.float64), texts))

    def skip(self, reason: str, count: int | np.integer) -> None:
        if count:
            self.skipped[reason] += int(count)
