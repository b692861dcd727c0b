"""Feeds messages to the partitions that can take them.

A partition that cannot is taken off the fetcher, and later put back at its position. Its messages wait in Kafka.
"""

import logging
from collections.abc import Callable, Mapping
from typing import NamedTuple

from confluent_kafka import Message

from consumer.formats.format import RetryLaterError
from consumer.kafka.fetcher import Fetcher
from consumer.kafka.partition import Partition
from consumer.kafka.prefetch import Prefetcher
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId

log = logging.getLogger(__name__)

TURN = 0.05  # seconds that one turn of the loop should wait, or work, at most
_SMALLEST_BATCH, _LARGEST_BATCH = 100, 20_000
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 15.0


class _Hold(NamedTuple):
    reason: str
    pause: float
    until: float


class Dispatcher:
    def __init__(self, fetcher: Fetcher, telemetry: Telemetry, clock: Callable[[], float]) -> None:
        self._fetcher = Prefetcher(fetcher)
        self._telemetry = telemetry
        self._clock = clock
        self._reading: set[PartitionId] = set()
        self._holds: dict[PartitionId, _Hold] = {}
        self._batch_size = _SMALLEST_BATCH
        self.worked = 0.0  # seconds spent on messages

    def unready_reason(self) -> str:
        """Return why some partition's messages cannot be decoded for now, or nothing."""
        return next((f"Holding {partition_id}: {hold.reason}" for partition_id, hold in self._holds.items()), "")

    def step(self, partitions: Mapping[PartitionId, Partition], timeout: float) -> list[PartitionId]:
        """Read and process one batch. Return the partitions whose next offset does not exist."""
        self._choose(partitions)
        with self._telemetry.stage("consume"):
            batch = self._fetcher.read(self._batch_size, timeout)
        began = self._clock()
        for partition_id in dict.fromkeys([*batch.messages, *batch.ends]):
            if self._feed(partitions[partition_id], batch.messages.get(partition_id)) and partition_id in batch.ends:
                partitions[partition_id].advance_to(batch.ends[partition_id])
        seconds = self._clock() - began
        self.worked += seconds
        self._resize_batch(sum(map(len, batch.messages.values())), seconds)
        return batch.out_of_range

    def forget(self, partition_id: PartitionId) -> None:
        self._holds.pop(partition_id, None)
        self._stop_reading(partition_id)

    def close(self) -> None:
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

    def _feed(self, partition: Partition, messages: list[Message] | None) -> bool:
        """Tell whether the partition took all that was read."""
        try:
            if messages:
                partition.feed(messages, self._fetcher.read_during)
        except RetryLaterError as error:
            self._hold(partition, str(error))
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
