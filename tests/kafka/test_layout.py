"""Stored state depends on these values, so they may never change."""

import pytest

from consumer.errors import TailwatchError
from consumer.kafka.layout import CommitMetadata, key_prefix, state_partition_for
from consumer.model.partition_id import PartitionId


def test_a_state_key_names_its_group_topic_and_partition():
    assert key_prefix("plant/a", PartitionId("sensors", 3)) == b"plant%2Fa/sensors/3/"


def test_partitions_of_a_topic_get_consecutive_state_partitions():
    assert [state_partition_for("tailwatch", PartitionId("sensors", number), 32) for number in range(3)] == [14, 15, 16]


def test_commit_metadata_is_plain_json():
    stored = '{"tailwatch":1,"reread_from":1201,"state_partition":14,"first_partitions":3}'
    metadata = CommitMetadata(reread_from=1201, state_partition=14, first_partitions=3)
    assert (metadata.encode(), CommitMetadata.decode(stored)) == (stored, metadata)


def test_commit_metadata_names_its_flags_only_while_they_hold():
    metadata = CommitMetadata(reread_from=0, state_partition=1, first_partitions=2, learning=True, rewound=True)
    assert metadata.encode().endswith('"first_partitions":2,"learning":true,"rewound":true}')
    assert CommitMetadata.decode(metadata.encode()) == metadata


@pytest.mark.parametrize("metadata", [None, "", "reset by hand", '{"reread_from":1}', '{"tailwatch":1}'])
def test_foreign_metadata_is_ignored(metadata):
    assert CommitMetadata.decode(metadata) is None


def test_newer_commit_metadata_is_refused():
    with pytest.raises(TailwatchError, match="newer Tailwatch"):
        CommitMetadata.decode('{"tailwatch":2}')
