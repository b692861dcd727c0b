"""A unit of work: all that came of one partition between two commits."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from confluent_kafka import Message

from consumer.kafka.attendant import OperatorOutput
from consumer.kafka.layout import CommitMetadata
from consumer.model.events import Event
from consumer.model.outcome import Snapshot
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Rejection
from detectors.core.compiled import Floats

BY_KEY = -1  # leaves the partition to the producer


class Forwarded(NamedTuple):
    """A record for another of Tailwatch's topics, which is committed with the input that it came of."""

    topic: str
    key: bytes | None
    value: bytes | None
    partition: int = BY_KEY


@dataclass(slots=True)
class PendingOutput:
    events: list[Event] = field(default_factory=list)
    dead_letters: list[tuple[Message, Rejection]] = field(default_factory=list)
    forwarded: list[Forwarded] = field(default_factory=list)
    timestamps: list[Floats] = field(default_factory=list)  # of every message, an array for each batch
    for_operators: OperatorOutput | None = None

    def rejected(self) -> Counter[str]:
        return Counter(rejection.reason for _, rejection in self.dead_letters)


@dataclass(frozen=True, slots=True)
class Work:
    """Complete in itself, so that it can be sent again after an abort."""

    partition_id: PartitionId
    offset: int
    metadata: CommitMetadata
    previous_metadata: CommitMetadata  # what holds until the snapshots have landed
    output: PendingOutput
    snapshots: list[Snapshot]

    def state_size(self) -> int:
        return sum(len(record) for _, record in self.snapshots if record)
