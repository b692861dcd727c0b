"""Kafka's logs, transactions and committed offsets, as far as the commit protocol depends on them."""

from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from confluent_kafka import Message

TRANSACTION_TIMEOUT = 1.0


class Phase(Enum):
    OPEN = auto()
    COMMITTED = auto()
    ABORTED = auto()


@dataclass(eq=False)
class Transaction:
    id: str
    began: float
    phase: Phase = Phase.OPEN
    partitions: dict = field(default_factory=dict)  # as an ordered set
    offsets: dict = field(default_factory=dict)


class Entry(NamedTuple):
    message: Message | None  # None is a transaction's marker
    transaction: Transaction | None

    @property
    def phase(self):
        return self.transaction.phase if self.transaction else Phase.COMMITTED


class Log:
    def __init__(self):
        self.partitions = defaultdict(list)  # of entries, by topic and number
        self.offsets = {}  # the group's, each with its metadata
        self.epochs = defaultdict(int)  # by transactional id
        self.open = {}  # transactions, by id

    def append(self, topic, number, key, value, timestamp=0, headers=None, transaction=None):
        entries = self.partitions[topic, number]
        place = {"topic": topic, "partition": number, "offset": len(entries)}
        message = Message(**place, key=key, value=value, headers=headers, timestamp=(1, timestamp))
        entries.append(Entry(message, transaction))
        if transaction:
            transaction.partitions[topic, number] = None

    def end(self, partition, read_committed):
        """A reader of committed records gets no further than the first open transaction."""
        entries = self.partitions[partition]
        if read_committed and any(partition in each.partitions for each in self.open.values()):
            return next(offset for offset, entry in enumerate(entries) if entry.phase is Phase.OPEN)
        return len(entries)

    def read(self, partition, start=0, stop=None, read_committed=True):
        entries = self.partitions[partition][start:stop]
        shown = (each for each in entries if each.phase is Phase.COMMITTED or not read_committed)
        return [each.message for each in shown if each.message is not None]

    def is_pending(self, partition):
        return any(partition in each.offsets for each in self.open.values())

    def finish(self, transaction, phase):
        del self.open[transaction.id]
        transaction.phase = phase
        for partition in transaction.partitions:
            self.partitions[partition].append(Entry(None, transaction))
        if phase is Phase.COMMITTED:
            self.offsets |= transaction.offsets

    def fence(self, transactional_id):
        """Abort what is open under this id, and return the only epoch that is accepted from now on."""
        if transactional_id in self.open:
            self.finish(self.open[transactional_id], Phase.ABORTED)
        self.epochs[transactional_id] += 1
        return self.epochs[transactional_id]

    def time_out(self, now):
        for transaction in [each for each in self.open.values() if now - each.began > TRANSACTION_TIMEOUT]:
            self.fence(transaction.id)
