"""What every event that a reading raises has in common."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from msgspec import UNSET

from consumer.model.events import Channel, Event, EventKind, Source, identifier, iso_time
from consumer.model.partition_id import PartitionId
from consumer.model.readings import key_text
from consumer.stages.core.frame import Frame, Raised
from consumer.stages.core.layout import Column
from detectors.core.compiled import Integers


class Cause(NamedTuple):
    """The reading that raises an event."""

    partition: PartitionId
    key: bytes
    reading: int  # its index in the whole batch
    offset: int
    position: int  # within its message
    time: float
    born: float  # the time of its series' first reading
    mode: str | None

    def raises(
        self, kind: EventKind, *, raiser: object, subject: object, episode: object, onset: float, **fields: Any
    ) -> Raised:
        """Return an event whose ids are the same whenever this reading is processed again.

        `subject` tells apart the events of one kind that `raiser` has for one reading, and `episode` its incidents.
        """
        timestamp = iso_time(self.time)
        event = Event(
            id=identifier(*self.partition, self.key, raiser, self.offset, self.position, self.time, kind, subject),
            incident=identifier(*self.partition, self.key, raiser, self.born, episode),
            kind=kind,
            key=key_text(self.key),
            timestamp=timestamp,
            onset=iso_time(onset) if onset < self.time else timestamp,
            source=Source(*self.partition, self.offset),
            mode=UNSET if self.mode is None else self.mode,
            **fields,
        )
        return Raised(self.reading, event)


def causes(frame: Frame, readings: Integers) -> Iterator[Cause]:
    """Yield some of a frame's readings. Picking single numbers out of arrays would take longer than all the rest."""
    partition, batch, series, born, *_ = frame.origin
    indices = frame.indices[readings]
    offsets = batch.offsets[indices]
    positions = indices - np.searchsorted(batch.offsets, offsets)
    columns = (readings, indices, offsets, positions, frame.times[readings], born[series[indices]])
    for reading, index, offset, position, time, birth in zip(*(column.tolist() for column in columns), strict=True):
        yield Cause(partition, batch.keys[index], index, offset, position, time, birth, frame.mode_name(reading))


def channel_of(column: Column, *numbers: float) -> Channel:
    """Take a value, and as many as are known of its expected value, bounds and share of the blame."""
    known = zip(("value", "expected", "low", "high", "share"), map(finite, numbers), strict=False)
    return Channel(column.name, **dict(known), unit=column.unit or UNSET, tag=UNSET)


def finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
