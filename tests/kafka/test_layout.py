"""Stored state depends on these values, so they may never change."""

import pytest

from consumer.errors import TailwatchError
from consumer.kafka.layout import Bookmark, key_prefix, state_partition_for
from consumer.model.partition_id import PartitionId


def test_a_state_key_names_its_group_topic_and_partition():
    assert key_prefix("plant/a", PartitionId("sensors", 3)) == b"plant%2Fa/sensors/3/"


def test_partitions_of_a_topic_get_consecutive_state_partitions():
    assert [state_partition_for("tailwatch", PartitionId("sensors", number), 32) for number in range(3)] == [14, 15, 16]


def test_a_bookmark_is_plain_json():
    stored = '{"tailwatch":1,"reread_from":1201,"state_partition":14,"first_partitions":3}'
    bookmark = Bookmark(reread_from=1201, state_partition=14, first_partitions=3)
    assert (bookmark.encode(), Bookmark.decode(stored)) == (stored, bookmark)


def test_a_bookmark_names_its_flags_only_while_they_hold():
    bookmark = Bookmark(reread_from=0, state_partition=1, first_partitions=2, learning=True, rewound=True)
    assert bookmark.encode().endswith('"first_partitions":2,"learning":true,"rewound":true}')
    assert Bookmark.decode(bookmark.encode()) == bookmark


@pytest.mark.parametrize("metadata", [None, "", "reset by hand", '{"reread_from":1}', '{"tailwatch":1}'])
def test_foreign_metadata_is_no_bookmark(metadata):
    assert Bookmark.decode(metadata) is None


def test_a_newer_bookmark_is_refused():
    with pytest.raises(TailwatchError, match="newer Tailwatch"):
        Bookmark.decode('{"tailwatch":2}')
