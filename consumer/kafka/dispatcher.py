"""Feeds messages to the partitions that can take them.

A partition that cannot is taken off the fetcher, and later put back at its position. Its messages wait in Kafka.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from confluent_kafka import Message

from consumer.formats.format import RetryLaterError
from consumer.kafka.crew import Crew, Run, usable_cores
from consumer.kafka.fetcher import Fetched, Fetcher
from consumer.kafka.partition import Partition
from consumer.kafka.prefetch import Prefetcher
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId

log = logging.getLogger(__name__)

TURN = 0.05  # seconds that one turn of the loop should wait, or work, at most
_SMALLEST_BATCH, _LARGEST_BATCH = 100, 60_000
_WORTH_THREADS = 500  # messages
_IDLE_AFTER, _DOZE = 1.0, 0.25  # seconds without input, and then the longest wait, which the first message ends
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0


class _Hold(NamedTuple):
    reason: str
    pause: float
    until: float


class Dispatcher:
    def __init__(self, fetcher: Fetcher, telemetry: Telemetry, clock: Callable[[], float]) -> None:
        self._fetcher = Prefetcher(fetcher)
        self._crew = Crew(usable_cores())
        self._telemetry = telemetry
        self._clock = clock
        self._reading: set[PartitionId] = set()
        self._holds: dict[PartitionId, _Hold] = {}
        self._batch_size = _SMALLEST_BATCH
        self._last_read = self._last_message = clock()
        self.worked = 0.0  # seconds spent on messages

    def unready_reason(self) -> str:
        """Return why some partition's messages cannot be decoded for now, or nothing."""
        return next((f"Holding {partition_id}: {hold.reason}" for partition_id, hold in self._holds.items()), "")

    def step(self, partitions: Mapping[PartitionId, Partition], timeout: float, may_doze: bool) -> list[PartitionId]:
        """Read and process one batch. Return the partitions whose next offset does not exist.

        `may_doze` says that nothing else is waiting for the loop.
        """
        self._choose(partitions)
        is_idle = may_doze and not self._holds and self._clock() > self._last_message + _IDLE_AFTER
        # Messages have gathered since the last read. To wait a whole turn more would only make them older.
        timeout = max(min(timeout, self._last_read + TURN - self._clock()), TURN / 10)
        with self._telemetry.stage("consume"):
            batch = self._fetcher.read(1, _DOZE) if is_idle else self._fetcher.read(self._batch_size, timeout)
        began, count = self._clock(), batch.size()
        self._last_read = began
        if count:
            self._last_message = began
        fed = [partitions[each] for each in dict.fromkeys([*batch.messages, *batch.ends])]
        fed.sort(key=lambda each: -len(batch.messages.get(each.id, ())))  # so that the threads end together
        tasks = [partial(_feed, each, batch.messages.get(each.id)) for each in fed]
        if count < _WORTH_THREADS:
            refusals = [task(lambda job: job.run()) for task in tasks]
        else:
            refusals = self._crew.run(tasks, meanwhile=partial(self._prefetch_if_behind, batch))
        for partition, refusal in zip(fed, refusals, strict=True):
            if self._settle(partition, refusal) and partition.id in batch.ends:
                partition.advance_to(batch.ends[partition.id])
        seconds = self._clock() - began
        self.worked += seconds
        self._resize_batch(count, seconds)
        return batch.out_of_range

    def forget(self, partition_id: PartitionId) -> None:
        self._holds.pop(partition_id, None)
        self._stop_reading(partition_id)

    def close(self) -> None:
        self._crew.close()
        self._fetcher.close()

    def _choose(self, partitions: Mapping[PartitionId, Partition]) -> None:
        now = self._clock()
        for partition_id, partition in partitions.items():
            held = partition_id in self._holds and now < self._holds[partition_id].until
            if held or partition.is_ahead or not partition.lifecycle.takes_input:
                self._stop_reading(partition_id)
            elif partition_id not in self._reading:
                self._fetcher.add(partition_id, partition.position)
                self._reading.add(partition_id)

    def _prefetch_if_behind(self, batch: Fetched) -> None:
        if batch.size() + len(batch.ends) >= self._batch_size:
            self._fetcher.prefetch(self._batch_size, TURN / 2)

    def _settle(self, partition: Partition, refusal: RetryLaterError | None) -> bool:
        """Tell whether the partition took all that was read."""
        if refusal is not None:
            self._hold(partition, str(refusal))
        else:
            if self._holds.pop(partition.id, None):
                log.info("Reading %s again", partition.id)
            if partition.lifecycle.takes_input:
                return True
        self._stop_reading(partition.id)
        return False

    def _hold(self, partition: Partition, reason: str) -> None:
        earlier = self._holds.get(partition.id)
        if earlier is None:
            log.warning("Holding %s at offset %d, and will keep trying: %s", partition.id, partition.position, reason)
        pause = min(2 * earlier.pause, _LONGEST_PAUSE) if earlier else _FIRST_PAUSE
        self._holds[partition.id] = _Hold(reason, pause, self._clock() + pause)

    def _stop_reading(self, partition_id: PartitionId) -> None:
        if partition_id in self._reading:
            self._fetcher.remove(partition_id)
            self._reading.remove(partition_id)

    def _resize_batch(self, messages: int, seconds: float) -> None:
        """Detectors differ a thousandfold in speed, so a batch is as large as fits into a turn."""
        if seconds > 2 * TURN:
            self._batch_size = max(_SMALLEST_BATCH, self._batch_size // 2)
        elif seconds < TURN and messages * 2 > self._batch_size:
            self._batch_size = min(_LARGEST_BATCH, self._batch_size * 2)


def _feed(partition: Partition, messages: Sequence[Message] | None, run: Run) -> RetryLaterError | None:
    try:
        if messages:
            partition.feed(messages, run)
    except RetryLaterError as refusal:
        return refusal
    return None
