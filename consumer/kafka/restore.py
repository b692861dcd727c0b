"""Fetches the snapshots of newly assigned partitions, a little on each turn of the loop."""

import logging
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, KafkaException, Message

from consumer.config.settings import Config
from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.layout import key_prefix
from consumer.kafka.lookups import Lookups, Standing
from consumer.kafka.properties import reader_properties
from consumer.kafka.reader import Reader, offset_of
from consumer.model.partition_id import PartitionId
from consumer.pipeline.outcome import Snapshot
from consumer.pipeline.schedule import ROOM

log = logging.getLogger(__name__)

_RECORDS_PER_STEP = 10_000
_SERIES_PER_LOT = 2000
_WAIT = 0.01


class Restored(NamedTuple):
    place: PartitionId
    standing: Standing
    snapshots: deque[list[Snapshot]]  # in lots that are quick to load


@dataclass
class _Claim:
    """The latest record of each series of one input partition."""

    standing: Standing
    prefix: bytes
    records: dict[bytes, bytes | None] = field(default_factory=dict)

    def gather(self, messages: list[Message]) -> None:
        for message in messages:
            key = message.key()
            if key is not None and key.startswith(self.prefix):
                self.records[key[len(self.prefix) :]] = message.value()

    def snapshots(self) -> deque[list[Snapshot]]:
        lots: deque[list[Snapshot]] = deque()
        room = 0
        for key, record in self.records.items():
            if record is not None:
                if room <= 0 or len(lots[-1]) == _SERIES_PER_LOT:
                    lots.append([])
                    room = ROOM
                lots[-1].append(Snapshot(key, record))
                room -= len(record)
        return lots


class Restorer:
    """A partition waits, is looked up, and then shares one scan of its state partition with others that need it."""

    def __init__(self, config: Config, clients: Clients, lookups: Lookups) -> None:
        self._config = config
        self._lookups = lookups
        self._reader = Reader(clients, reader_properties(config) | {"auto.offset.reset": "earliest"})
        self._waiting: set[PartitionId] = set()
        self._asked: set[PartitionId] = set()
        self._answer: Future[dict[PartitionId, Standing]] | None = None
        self._last_failure: int | None = None
        self._scans: dict[PartitionId, dict[PartitionId, _Claim]] = {}  # by state partition, then by input partition

    def __len__(self) -> int:
        return len(self._waiting) + len(self._asked) + sum(map(len, self._scans.values()))

    def add(self, place: PartitionId) -> None:
        self._waiting.add(place)

    def discard(self, place: PartitionId) -> None:
        self._waiting.discard(place)
        self._asked.discard(place)
        for claims in self._scans.values():
            claims.pop(place, None)

    def step(self) -> list[Restored]:
        """Return the partitions whose snapshots are now complete. Blocks for a few milliseconds at most."""
        if self._answer is not None and self._answer.done():
            self._start_scans(self._answer)
        if self._answer is None and self._waiting:
            self._asked, self._waiting = self._waiting, set()
            self._answer = self._lookups.standings(sorted(self._asked))
        return self._scan()

    def close(self) -> None:
        self._reader.close()

    def _start_scans(self, answer: Future[dict[PartitionId, Standing]]) -> None:
        asked, self._asked, self._answer = self._asked, set(), None
        try:
            standings = answer.result()
        except KafkaException as exception:
            raise_if_permanent(error := error_of(exception))
            if error.code() != self._last_failure:  # a change of leader or a dead worker's transaction will pass
                log.info("Waiting for the offsets of %d partitions: %s", len(asked), error.str())
            self._last_failure = error.code()
            self._waiting |= asked
            return
        self._last_failure = None
        homes = {place: PartitionId(self._config.state_topic, standings[place].state_partition) for place in asked}
        for home in set(homes.values()):
            if home in self._scans:  # a scan under way has passed records that the newcomer needs
                self._reader.remove(home)
            self._reader.add(home, OFFSET_BEGINNING)
        for place, home in homes.items():
            self._scans.setdefault(home, {})[place] = _Claim(standings[place], key_prefix(self._config.group, place))

    def _scan(self) -> list[Restored]:
        batch = self._reader.read(_RECORDS_PER_STEP, _WAIT if self._scans else 0)
        restored = []
        for home, claims in list(self._scans.items()):
            messages = batch.messages.get(home, [])
            # Markers, aborted records and compaction can all leave the end beyond the last record.
            position = max(batch.ends.get(home, 0), offset_of(messages[-1]) + 1 if messages else 0)
            for place, claim in list(claims.items()):
                claim.gather(messages)
                if position >= claim.standing.state_end:
                    restored.append(Restored(place, claim.standing, claims.pop(place).snapshots()))
            if claims and home in batch.ends:
                log.info("Waiting for an open transaction in %s to end or time out", home)
            if not claims:
                self._reader.remove(home)
                del self._scans[home]
        return restored
