"""Holds each source's readings until their turn in the order has come."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.pipeline.join.order import Queues, merge
from consumer.pipeline.join.parcel import Load, Parcel, Progress
from detectors.core.compiled import Floats

_WINDOW = 65_536  # readings of all sources that are put in order at once


class SourceId(NamedTuple):
    topic: str
    partition: int
    run: int = 0


class SavedSource(msgspec.Struct):
    id: SourceId
    progress: Progress
    history_end: int
    is_in_history: bool
    waiting: list[Parcel]


@dataclass(slots=True)
class _Source:
    number: int
    progress: Progress = field(default_factory=Progress)
    history_end: int = 0  # the offset before which its readings only teach
    is_in_history: bool = True  # or may be, until it has spoken
    waiting: deque[Load] = field(default_factory=deque)

    def clocks(self, most: int) -> tuple[Floats, Floats]:
        """Return the stamps and arrivals of its first readings, and then the least that any later one can have."""
        parts, room = [], most + 1
        for load in self.waiting:
            parts.append(load.rows[:room])
            if not (room := room - len(parts[-1])):
                break
        stamp, arrival = ([self.progress.stamp], [self.progress.arrival]) if room else ([], [])
        stamps, arrivals = [rows["stamp"] for rows in parts], [rows["arrival"] for rows in parts]
        return np.concatenate([*stamps, stamp]), np.concatenate([*arrivals, arrival])

    def take(self, count: int) -> Iterator[Load]:
        while count:
            load = self.waiting.popleft()
            if len(load) > count:
                self.waiting.appendleft(load[count:])
                load = load[:count]
            count -= len(load)
            yield load


class Merger:
    def __init__(self) -> None:
        self.inputs: dict[str, int] = {}
        self.ids: list[SourceId] = []  # by the number that rows carry
        self._sources: dict[SourceId, _Source] = {}

    def __len__(self) -> int:
        return sum(len(load) for source in self._sources.values() for load in source.waiting)

    @property
    def awaits_history(self) -> bool:
        return any(source.is_in_history for source in self._awaited())

    def clock(self) -> float:
        """Return the time before which every record has had its turn."""
        return min((float(source.clocks(0)[1][0]) for source in self._awaited()), default=-np.inf)

    def expect(self, inputs: dict[str, int]) -> None:
        """Wait for these topics' partitions from now on, and for no others. Without any, wait for all that speak."""
        self.inputs = inputs
        for topic, partitions in inputs.items():
            for partition in range(partitions):
                self._source(SourceId(topic, partition))

    def add(self, parcel: Parcel) -> None:
        source, load = self._source(SourceId(parcel.topic, parcel.partition, parcel.run)), parcel.load()
        earlier, progress = source.progress, parcel.progress
        if progress.epoch != earlier.epoch:
            source.history_end = 0
        elif progress.offset < earlier.offset:
            return  # sent again, as history and at-least-once delivery may be
        elif len(load) and load.rows["offset"][0] < earlier.offset:
            load = load[int(load.rows["offset"].searchsorted(earlier.offset)) :]
        source.progress, source.is_in_history = progress, parcel.is_history
        if parcel.is_history:
            source.history_end = progress.offset
        self._queue(source, load)

    def release(self) -> Iterator[Load]:
        """Yield every reading whose turn has come, in order."""
        while any(source.waiting for source in self._sources.values()):
            sources = self._awaited()
            clocks = [source.clocks(1 + _WINDOW // len(sources)) for source in sources]
            sizes = np.array([len(stamps) for stamps, _ in clocks], np.int64)
            stamps, arrivals = map(np.concatenate, zip(*clocks, strict=True))
            ends, order = sizes.cumsum(), np.empty(len(stamps), np.int64)
            order = order[: merge(Queues(stamps, arrivals, ends - sizes, ends - 1), order)]
            if not len(order):
                return
            counts = np.bincount(order, minlength=len(sources)).tolist()
            parts = [load for source, count in zip(sources, counts, strict=True) for load in source.take(count)]
            places = np.empty_like(order)
            places[np.argsort(order.astype(np.int32), kind="stable")] = np.arange(len(order))
            yield Load.joined(parts)[places]

    def count_history(self, load: Load) -> int:
        """Return how many of the readings come before the first that is not history."""
        ends = np.array([np.inf if source.is_in_history else source.history_end for source in self._sources.values()])
        is_live = load.rows["offset"] >= ends[load.rows["source"]]
        return int(is_live.argmax()) if is_live.any() else len(load)

    def save(self) -> list[SavedSource]:
        blank = Parcel(topic="", partition=0, progress=Progress())
        return [
            SavedSource(id, each.progress, each.history_end, each.is_in_history, list(map(blank.holding, each.waiting)))
            for id, each in self._sources.items()
        ]

    def load(self, saved: list[SavedSource]) -> None:
        for each in saved:
            source = self._source(each.id)
            source.progress, source.history_end = each.progress, each.history_end
            source.is_in_history = each.is_in_history
            for parcel in each.waiting:
                self._queue(source, parcel.load())

    def _queue(self, source: _Source, load: Load) -> None:
        if len(load):
            load.rows["source"] = source.number
            source.waiting.append(load)

    def _source(self, id: SourceId) -> _Source:
        if id not in self._sources:
            self._sources[id] = _Source(len(self.ids))
            self.ids.append(id)
        return self._sources[id]

    def _awaited(self) -> list[_Source]:
        """In order of their names, which settles ties."""
        inputs = self.inputs
        return [
            source
            for id, source in sorted(self._sources.items())
            if source.waiting or not inputs or id.partition < inputs.get(id.topic, 0)
        ]
