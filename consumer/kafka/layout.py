"""Where state lives in Kafka. Released workers depend on all of this: see docs/state.md."""

import zlib
from urllib.parse import quote

import msgspec

from consumer.errors import TailwatchError
from consumer.model.partition_id import PartitionId
from consumer.pipeline.join.parcel import Progress

STATE_PARTITIONS = 32  # when Tailwatch creates the topic; any count works
FORWARD_PARTITIONS = 12  # the same, but the count must then stay
_METADATA_VERSION = 1


def key_prefix(group: str, partition_id: PartitionId) -> bytes:
    """Return what comes before the series' key in the key of a state record."""
    return f"{quote(group, safe='')}/{partition_id.topic}/{partition_id.partition}/".encode()


def state_partition_for(group: str, partition_id: PartitionId, state_partitions: int) -> int:
    """Give a topic's partitions consecutive state partitions, so that they share one only when they must."""
    return (zlib.crc32(f"{group}/{partition_id.topic}".encode()) + partition_id.partition) % state_partitions


class CommitMetadata(
    msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="tailwatch", tag=_METADATA_VERSION
):
    """The metadata that is committed with an input partition's offset."""

    reread_from: int  # the oldest offset that some snapshot lacks
    state_partition: int  # kept here so that it stays put when the state topic grows
    first_partitions: int  # how many the input topic had when the group began; later ones hold only new readings
    learning: bool = False  # what lies before the committed offset is history, on which nothing was published
    rewound: bool = False  # some snapshots still name offsets from before the group's were moved
    progress: Progress | None = None  # of what it has forwarded for a join

    def encode(self) -> str:
        return msgspec.json.encode(self).decode()

    @classmethod
    def decode(cls, metadata: str | None) -> "CommitMetadata | None":
        """Return None if something other than Tailwatch committed the offset."""
        try:
            if msgspec.json.decode(metadata or "", type=_Versioned).tailwatch > _METADATA_VERSION:
                raise TailwatchError("A newer Tailwatch committed this group's offsets. Upgrade, or use a new group.")
            return msgspec.json.decode(metadata or "", type=cls)
        except msgspec.DecodeError:
            return None


class _Versioned(msgspec.Struct):
    tailwatch: int
