"""Fetches the snapshots of newly assigned partitions, a little on each turn of the loop."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, KafkaException, Message

from consumer.config.settings import Config
from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.fetcher import Fetcher, offset_of
from consumer.kafka.layout import key_prefix
from consumer.kafka.lookups import Lookups, PartitionOffsets, RestorePlan
from consumer.kafka.obstacle import Obstacle
from consumer.kafka.properties import fetcher_properties
from consumer.model.outcome import Snapshot
from consumer.model.partition_id import PartitionId
from consumer.state.scheduler import ROOM

log = logging.getLogger(__name__)

_RECORDS_PER_STEP = 10_000
_SERIES_PER_CHUNK = 2000
_WAIT = 0.01
_PAUSE = 0.5  # seconds before a partition without a leader is looked up again


class Restored(NamedTuple):
    partition_id: PartitionId
    offsets: PartitionOffsets
    snapshots: deque[list[Snapshot]]  # in chunks that are quick to load


@dataclass
class _LatestRecords:
    """The latest record of each series of one input partition."""

    offsets: PartitionOffsets
    prefix: bytes
    records: dict[bytes, bytes | None] = field(default_factory=dict)

    def gather(self, messages: Sequence[Message]) -> None:
        for message in messages:
            key = message.key()
            if key is not None and key.startswith(self.prefix):
                self.records[key[len(self.prefix) :]] = message.value()

    def snapshots(self) -> deque[list[Snapshot]]:
        chunks: deque[list[Snapshot]] = deque()
        room = 0
        for key, record in self.records.items():
            if record is not None:
                if room <= 0 or len(chunks[-1]) == _SERIES_PER_CHUNK:
                    chunks.append([])
                    room = ROOM
                chunks[-1].append(Snapshot(key, record))
                room -= len(record)
        return chunks


class Restorer:
    """A partition waits, is looked up, and then shares one scan of its state partition with others that need it."""

    def __init__(self, config: Config, clients: Clients, lookups: Lookups) -> None:
        self._config = config
        self._lookups = lookups
        self._fetcher = Fetcher(clients, fetcher_properties(config) | {"auto.offset.reset": "earliest"})
        self._waiting: set[PartitionId] = set()
        self._asked: set[PartitionId] = set()
        self._answer: Future[RestorePlan] | None = None
        self._next_lookup = -math.inf
        self._last_failure: int | None = None
        # By state partition, then by input partition.
        self._scans: dict[PartitionId, dict[PartitionId, _LatestRecords]] = {}
        self.obstacle = Obstacle("restore", "from")

    def __len__(self) -> int:
        return len(self._waiting) + len(self._asked) + sum(map(len, self._scans.values()))

    @property
    def scanning(self) -> bool:
        return bool(self._scans)

    def add(self, partition_id: PartitionId) -> None:
        self._waiting.add(partition_id)

    def discard(self, partition_id: PartitionId) -> None:
        self._waiting.discard(partition_id)
        self._asked.discard(partition_id)
        for by_input in self._scans.values():
            by_input.pop(partition_id, None)

    def step(self, now: float) -> list[Restored]:
        """Return the partitions whose snapshots are now complete. Blocks for a few milliseconds at most."""
        if self._answer is not None and self._answer.done():
            self._take_answer(now, self._answer)
        if self._answer is None and not self._waiting:
            self.obstacle.observe(now, {})
        elif self._answer is None and now >= self._next_lookup:
            self._asked, self._waiting = self._waiting, set()
            self._answer = self._lookups.restore_plan(sorted(self._asked))
        return self._scan()

    def close(self) -> None:
        self._fetcher.close()

    def _take_answer(self, now: float, answer: Future[RestorePlan]) -> None:
        asked, self._asked, self._answer = self._asked, set(), None
        try:
            plan = answer.result()
        except KafkaException as exception:
            raise_if_permanent(error := error_of(exception))
            if error.code() != self._last_failure:  # a new coordinator or a dead worker's transaction will pass
                log.info("Waiting for the offsets of %d partitions: %s", len(asked), error.str())
            self._last_failure = error.code()
            self._waiting |= asked
            return
        self._last_failure = None
        self.obstacle.observe(now, plan.unavailable)
        if left := asked - plan.offsets.keys():
            self._waiting |= left
            self._next_lookup = now + _PAUSE
        self._start_scans({each: plan.offsets[each] for each in sorted(asked - left)})

    def _start_scans(self, offsets: dict[PartitionId, PartitionOffsets]) -> None:
        state_ids = {each: PartitionId(self._config.state_topic, offsets[each].state_partition) for each in offsets}
        for state_id in sorted(set(state_ids.values())):
            if state_id in self._scans:  # a scan under way has passed records that the newcomer needs
                self._fetcher.remove(state_id)
            self._fetcher.add(state_id, OFFSET_BEGINNING)
        for partition_id, state_id in state_ids.items():
            prefix = key_prefix(self._config.group, partition_id)
            self._scans.setdefault(state_id, {})[partition_id] = _LatestRecords(offsets[partition_id], prefix)

    def _scan(self) -> list[Restored]:
        batch = self._fetcher.read(_RECORDS_PER_STEP, _WAIT if self._scans else 0)
        restored = []
        for state_id, by_input in list(self._scans.items()):
            messages = batch.messages.get(state_id, [])
            # Markers, aborted records and compaction can all leave the end beyond the last record.
            position = max(batch.ends.get(state_id, 0), offset_of(messages[-1]) + 1 if messages else 0)
            for partition_id, latest in list(by_input.items()):
                latest.gather(messages)
                if position >= latest.offsets.state_end:
                    restored.append(Restored(partition_id, latest.offsets, by_input.pop(partition_id).snapshots()))
            if by_input and state_id in batch.ends:
                log.info("Waiting for an open transaction in %s to end or time out", state_id)
            if not by_input:
                self._fetcher.remove(state_id)
                del self._scans[state_id]
        return restored
