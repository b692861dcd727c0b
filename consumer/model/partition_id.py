"""Where readings come from."""

from typing import NamedTuple


class PartitionId(NamedTuple):
    """A partition of a topic. In a replay, a file's name and 0."""

    topic: str
    partition: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]"
