from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from consumer.config.loader import load_config
from consumer.kafka.clients import Clients
from consumer.kafka.leaders import Offsets
from consumer.kafka.lookups import ClusterMetadata
from consumer.kafka.metadata_poller import MetadataPoller


@pytest.mark.parametrize(("refresh", "listings"), [("30000", 2), ("0", 1), ("-1", 1)])
def test_turning_the_refresh_off_does_not_list_every_topic_each_second(refresh, listings):
    def cluster_metadata(_partition_ids, with_listing, _others):
        (answer := Future()).set_result(ClusterMetadata(0, Offsets({}, {}), "listing" if with_listing else None))
        return answer

    kafka = {"bootstrap.servers": "unused", "topic.metadata.refresh.interval.ms": refresh}
    lookups = SimpleNamespace(cluster_metadata=cluster_metadata)
    poller = MetadataPoller(replace(load_config(None), kafka=kafka), Clients(), lookups)
    assert sum(poller.step(second, [], False).listing is not None for second in range(60)) == listings
