"""How many replicas Tailwatch's topics should have, and what it says when they have too few."""

import logging
import shlex
from collections.abc import Iterable, Iterator, Mapping

from confluent_kafka.admin import ClusterMetadata as Listing  # type: ignore[attr-defined]

from consumer.kafka.leaders import NO_LEADER, Unavailable
from consumer.kafka.topic_settings import Settings, TopicSettings
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId

log = logging.getLogger(__name__)

REPLICAS, IN_SYNC = 3, 2  # the fewest with which one broker may fail, and neither stop commits nor lose any
MIN_IN_SYNC = "min.insync.replicas"
INTERNAL_TOPICS = ("__consumer_offsets", "__transaction_state")  # every commit writes to these too


def alter_command(brokers: str, topic: str, setting: str) -> str:
    target = ["--entity-type", "topics", "--entity-name", topic]
    return shlex.join(["kafka-configs.sh", "--bootstrap-server", brokers, "--alter", *target, "--add-config", setting])


def weaknesses(listing: Listing, topic: str, settings: Settings, brokers: str) -> Iterator[str]:
    """Yield what a lost broker could take from this topic that the cluster could keep, each with its cure."""
    has = _replicas(listing, topic)
    if missing := missing_replicas(listing, topic):
        yield (
            f"The topic {topic} has {has} replica{'s' * (has > 1)} on a cluster of {len(listing.brokers)} brokers, so "
            f"a lost disk can lose what it holds. Give it {has + missing} with kafka-reassign-partitions.sh, as "
            "docs/runbook.md shows under 'Too few replicas'"
        )
    elif has >= REPLICAS and int(settings.get(MIN_IN_SYNC) or IN_SYNC) < IN_SYNC:
        yield (
            f"The topic {topic} has {MIN_IN_SYNC}=1, so a commit may be on one disk alone. Mend it with:\n  "
            + alter_command(brokers, topic, f"{MIN_IN_SYNC}={IN_SYNC}")
        )


def missing_replicas(listing: Listing, topic: str) -> int:
    return max(min(REPLICAS, len(listing.brokers)) - _replicas(listing, topic), 0)


def unwritable(listing: Listing, settings: Mapping[str, Settings]) -> Unavailable:
    """Return the partitions of these topics that refuse writes. librdkafka itself reports only a timeout."""
    found = {}
    for topic in settings.keys() & listing.topics.keys():
        for number, partition in listing.topics[topic].partitions.items():
            has, needs = len(partition.isrs), int(settings[topic].get(MIN_IN_SYNC) or IN_SYNC)
            if partition.leader == NO_LEADER:
                found[PartitionId(topic, number)] = "no leader"
            elif has < min(needs, len(partition.replicas)):
                found[PartitionId(topic, number)] = f"too few in-sync replicas: {has}, with {MIN_IN_SYNC}={needs}"
    return found


def _replicas(listing: Listing, topic: str) -> int:
    partitions = listing.topics[topic].partitions.values() if topic in listing.topics else ()
    return min((len(each.replicas) for each in partitions), default=REPLICAS)


class ReplicaCheck:
    """Warns once of each weakness, and keeps the gauge, which falls to 0 by itself after the cure."""

    def __init__(self, topics: Iterable[str], brokers: str, settings: TopicSettings, telemetry: Telemetry) -> None:
        self._topics = sorted(topics)
        self._brokers = brokers
        self._settings = settings
        self._telemetry = telemetry
        self._warned: set[str] = set()

    def run(self, listing: Listing) -> None:
        for topic in self._topics:
            self._telemetry.set_missing_replicas(topic, missing_replicas(listing, topic))
            for weakness in set(weaknesses(listing, topic, self._settings.of(topic), self._brokers)) - self._warned:
                self._warned.add(weakness)
                log.warning("%s", weakness)
