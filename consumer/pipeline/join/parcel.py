"""Readings on their way from an input partition to the one where they are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from consumer.model.readings import Channels, LabelColumn
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.section import Section
from detectors.core.compiled import Floats, Integers, Records

LARGEST_PARCEL = 900_000  # bytes, which Kafka takes by default
_READING_SIZE = 128  # bytes of memory

# Part of the stored format. `stamp` and `arrival` are the source's clocks, which never go back.
ROW = np.dtype(
    [("time", "<f8"), ("stamp", "<f8"), ("arrival", "<f8"), ("offset", "<i8"), ("shape", "<i4"), ("source", "<i4")]
)


class Progress(msgspec.Struct, frozen=True, array_like=True):
    """How far a source has come. Nothing that it sends later has an earlier stamp or arrival."""

    epoch: float = 0.0  # changes when the source's offsets start again
    offset: int = 0  # of its next message
    stamp: float = -1e18  # the latest event time that is not after its record's timestamp
    arrival: float = -1e18  # the latest record's timestamp, or the time until which there was no record


@dataclass(frozen=True, slots=True)
class Load:
    """Readings as columns that are quick to cut up and to put together."""

    keys: NDArray[np.object_]
    rows: Records
    values: Floats
    shapes: Sequence[Channels]
    labels: dict[str, LabelColumn] = field(default_factory=dict)
    bursts: NDArray[np.object_] | None = None  # packed, if any reading has them

    @property
    def weight(self) -> int:
        """How many plain readings would take as much memory."""
        packed = () if self.bursts is None else filter(None, self.bursts)
        return len(self) + (self.values.nbytes + sum(map(len, packed))) // _READING_SIZE

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: slice | Integers) -> "Load":
        rows = self.rows[chosen] if isinstance(chosen, slice) else self.rows.take(chosen)
        labels = {name: column[chosen] for name, column in self.labels.items()}
        bursts = None if self.bursts is None else self.bursts[chosen]
        return Load(self.keys[chosen], rows, self.values[chosen], self.shapes, labels, bursts)

    @classmethod
    def joined(cls, loads: Sequence["Load"]) -> "Load":
        shapes: dict[Channels, int] = {}
        rows = np.frombuffer(bytearray().join(load.rows.tobytes() for load in loads), ROW)
        values = np.full((len(rows), max((load.values.shape[1] for load in loads), default=0)), np.nan)
        labels = {name: np.full(len(rows), None) for load in loads for name in load.labels}
        bursts = np.full(len(rows), None) if any(load.bursts is not None for load in loads) else None
        start = 0
        for load in loads:
            part, start = slice(start, start + len(load)), start + len(load)
            numbers = np.array([shapes.setdefault(shape, len(shapes)) for shape in load.shapes], np.int32)
            rows["shape"][part] = numbers[load.rows["shape"]]
            values[part, : load.values.shape[1]] = load.values
            for name, column in load.labels.items():
                labels[name][part] = column
            if bursts is not None:
                bursts[part] = load.bursts
        keys = np.concatenate([np.empty(0, object), *(load.keys for load in loads)])
        return cls(keys, rows, values, list(shapes), labels, bursts)


class Parcel(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """One record of the repartition topic. Without readings, it only tells of its source's progress."""

    topic: str
    partition: int
    progress: Progress
    run: int = 0  # tells apart the sorted stretches of a file
    inputs: dict[str, int] = {}  # the partitions of each input topic, all of which are to be waited for
    destinations: int = 1  # partitions of the repartition topic
    is_history: bool = False  # whether its readings only teach
    is_idle: bool = False  # whether its progress is the clock's, at the end of the source
    handed_over: list[tuple[bytes, bytes]] = []  # the keys and records of series that were judged at the source
    keys: list[bytes] = []
    rows: bytes = b""
    values: bytes = b""
    shapes: list[Channels] = []
    labels: dict[str, list[str | None]] = {}
    bursts: list[bytes | None] = []

    def holding(self, load: Load) -> Self:
        present, numbers = np.unique(load.rows["shape"], return_inverse=True)
        rows, shapes = load.rows.copy(), [load.shapes[shape] for shape in present.tolist()]
        rows["shape"] = numbers
        return msgspec.structs.replace(
            self,
            keys=load.keys.tolist(),
            rows=rows.tobytes(),
            values=load.values[:, : max(map(len, shapes), default=0)].astype("<f8", copy=False).tobytes(),
            shapes=shapes,
            labels={name: column.tolist() for name, column in load.labels.items()},
            bursts=[] if load.bursts is None else load.bursts.tolist(),
        )

    def load(self) -> Load:
        count, width = len(self.keys), max(map(len, self.shapes), default=0)
        values = np.frombuffer(self.values, "<f8").reshape(count, width)
        labels = {name: np.fromiter(texts, object, count) for name, texts in self.labels.items()}
        rows = np.frombuffer(self.rows, ROW).copy()
        bursts = np.fromiter(self.bursts, object, count) if any(self.bursts) else None
        return Load(np.fromiter(self.keys, object, count), rows, values, self.shapes, labels, bursts)

    def encode(self) -> bytes:
        return encode_record({_PARCEL.name: self}, _SECTIONS)

    @staticmethod
    def decode(record: bytes | None) -> "Parcel":
        """Raises `CorruptRecordError` or `NewerStateError`."""
        parcel: Parcel | None = decode_sections(record or b"", _SECTIONS).get(_PARCEL.name)
        if parcel is None:
            raise CorruptRecordError("it holds no forwarded readings")
        return parcel


_PARCEL = Section("parcel", Parcel)
_SECTIONS = {_PARCEL.name: _PARCEL}
