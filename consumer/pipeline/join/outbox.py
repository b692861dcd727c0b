"""What an input partition has yet to forward, and how much of what it has forwarded may still be waiting."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from consumer.model.outcome import Snapshot
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Readings
from consumer.pipeline.join.order import PATIENCE
from consumer.pipeline.join.parcel import LARGEST_PARCEL, Load, Parcel, Progress
from consumer.pipeline.join.router import Router

LONGEST_LEAD = 200_000  # readings of one source that may wait for others: some 20 MB, and a second's work


class _Mark(NamedTuple):
    progress: Progress
    readings: int  # forwarded since the mark before


class Outbox:
    def __init__(self, source: PartitionId, router: Router) -> None:
        self.router = router
        self.is_ahead = False  # whether the source should pause, so that its readings wait in Kafka and not in memory
        self._source = source
        self._loads: defaultdict[int, list[Load]] = defaultdict(list)
        self._handed_over: list[tuple[int, Snapshot]] = []
        self._sent: Progress | None = None
        self._is_idle = False
        self._marks: deque[_Mark] = deque()
        self._lead = 0

    def divert(self, readings: Readings, now: float) -> Readings:
        """Keep the readings that are judged elsewhere, and return the others."""
        kept, loads = self.router.split(readings, now)
        for destination, load in loads:
            self._loads[destination].append(load)
        if count := sum(load.weight for _, load in loads):
            self._marks.append(_Mark(self.router.progress, count))
            self._lead += count
        return kept

    def idle_until(self, moment: float) -> None:
        """Promise that every record from before this time has been read."""
        if moment > self.router.progress.arrival:
            self.router.progress, self._is_idle = replace(self.router.progress, arrival=moment), True

    def hand_over(self, snapshot: Snapshot) -> None:
        """A tag's own model is of no use to its asset, but a series that stays whole goes on with what it learned."""
        if series := self.router.routes.passes_into(snapshot.key):
            home = self.router.routes.home_of(series.decode(errors="backslashreplace"), self.router.partitions)
            self._handed_over.append((home, Snapshot(series, snapshot.record)))

    def compare(self, others: Collection[Progress], is_awaited: bool) -> None:
        """Take the progress of every source. The one that all others wait for never pauses."""
        while self._marks and all(_has_passed(other, self._marks[0].progress) for other in others):
            self._lead -= self._marks.popleft().readings
        self.is_ahead = not is_awaited and self._lead > LONGEST_LEAD / (2 if self.is_ahead else 1)

    def take(self, inputs: dict[str, int], is_history: bool) -> Iterator[tuple[int, bytes]]:
        """Yield records with their partitions. Each partition hears of the progress, even if it gets no reading."""
        topic, partition = self._source
        progress, partitions = self.router.progress, self.router.partitions
        blank = Parcel(
            topic=topic,
            partition=partition,
            progress=progress,
            inputs=inputs,
            destinations=partitions,
            is_history=is_history,
        )
        for home, (key, record) in self._handed_over:
            yield home, replace(blank, progress=self._sent or progress, handed_over=[(key, record or b"")]).encode()
        for destination in range(partitions) if progress != self._sent or self._loads else ():
            if loads := self._loads.pop(destination, None):
                yield from ((destination, record) for record in _records(blank, Load.joined(loads)))
            else:
                yield destination, replace(blank, is_idle=self._is_idle).encode()
        self._handed_over, self._sent, self._is_idle = [], progress, False


def awaited(sources: dict[PartitionId, Progress]) -> PartitionId:
    """Return the source whose next reading is the first in the order."""
    first = min(each.arrival for each in sources.values())
    return min((each.stamp, source) for source, each in sources.items() if each.arrival <= first + PATIENCE)[1]


def _has_passed(other: Progress, mark: Progress) -> bool:
    is_level = other.stamp >= mark.stamp and other.arrival + PATIENCE >= mark.arrival
    return is_level or other.arrival > mark.arrival + PATIENCE


def _records(blank: Parcel, load: Load) -> Iterator[bytes]:
    if len(load) == 1 or load.rows.nbytes < LARGEST_PARCEL:
        record = blank.holding(load).encode()
        if len(load) == 1 or len(record) <= LARGEST_PARCEL:
            yield record
            return
    half = len(load) // 2
    stamp, arrival, offset = load.rows[["stamp", "arrival", "offset"]][half].item()
    yield from _records(replace(blank, progress=Progress(blank.progress.epoch, offset, stamp, arrival)), load[:half])
    yield from _records(blank, load[half:])
