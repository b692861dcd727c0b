"""A cooperative consumer group: a partition gets a new owner only once the last has released it, or been evicted."""

from itertools import count
from typing import NamedTuple

from confluent_kafka import KafkaError


class GroupMetadata(NamedTuple):
    member: str
    generation: int


class Group:
    def __init__(self, partitions, random):
        self._partitions, self._random, self._numbers = partitions, random, count()
        self.generation = 0
        self.members = {}  # the instance id of each, or None
        self.owners = {}  # by partition
        self.targets = {}  # who is to own each partition

    def join(self, instance):
        """A static member replaces the one with its instance id."""
        for member in [member for member, other in self.members.items() if instance and other == instance]:
            self.remove(member)
        member = f"member-{next(self._numbers)}"
        self.members[member] = instance
        self.rebalance()
        return member

    def remove(self, member):
        if member in self.members:
            del self.members[member]
            self.release([partition for partition, owner in self.owners.items() if owner == member])
            self.rebalance()

    def rebalance(self):
        self.generation += 1
        members = list(self.members)
        self.targets = {partition: self._random.choice(members) for partition in self._partitions if members}

    def release(self, partitions):
        self.generation += 1
        for partition in partitions:
            del self.owners[partition]

    def claim(self, member):
        """Return the member's new partitions."""
        free = [each for each, target in self.targets.items() if target == member and each not in self.owners]
        self.owners |= dict.fromkeys(free, member)
        return free

    def refusal(self, metadata):
        """Like Kafka, it does not check offsets that name no member."""
        if not metadata.member:
            return None
        if metadata.member not in self.members:
            return KafkaError.UNKNOWN_MEMBER_ID
        return KafkaError.ILLEGAL_GENERATION if metadata.generation != self.generation else None
