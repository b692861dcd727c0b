"""Where readings come from."""

from typing import NamedTuple


class PartitionId(NamedTuple):
    """A partition of a topic. In a replay, a file's name and 0."""

    topic: str
    partition: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]"


JOINED = PartitionId("", 0)  # in the ids of events, for any partition of a repartition topic
