"""What a worker makes of the brokers' metadata: its topics, its partitions' ends, and why it may have to wait."""

from confluent_kafka.admin import ClusterMetadata as Listing  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.kafka.assignment import Assignment
from consumer.kafka.clients import Clients
from consumer.kafka.lookups import Lookups
from consumer.kafka.membership import Membership
from consumer.kafka.metadata_poller import MetadataPoller
from consumer.kafka.obstacle import Obstacle
from consumer.kafka.properties import broker_list
from consumer.kafka.replication import INTERNAL_TOPICS, ReplicaCheck, unwritable
from consumer.kafka.retention import retention_in
from consumer.kafka.topic_settings import TopicSettings
from consumer.kafka.topics import own_topic_names
from consumer.metrics.telemetry import Telemetry


class ClusterWatch:
    def __init__(
        self, config: Config, clients: Clients, lookups: Lookups, membership: Membership, telemetry: Telemetry
    ) -> None:
        self._membership = membership
        self._poller = MetadataPoller(config, clients, lookups)
        self._settings = TopicSettings(config, clients)
        self._own_topics = sorted(own_topic_names(config))
        self._replicas = ReplicaCheck(self._own_topics, broker_list(config), self._settings, telemetry)
        self._listing: Listing | None = None
        self.outage = self._poller.outage
        self.reading, self.writing = Obstacle("read"), Obstacle("commit", "to")

    def step(self, now: float, assignment: Assignment, commits_stalled: bool) -> None:
        """Never blocks."""
        loaded = assignment.loaded()
        waiting = bool(self._membership.missing or self.reading.reason or commits_stalled)
        metadata = self._poller.step(now, loaded, waiting, assignment.sources.others(loaded))
        if metadata is None:
            return
        if metadata.listing is not None:
            self._listing = metadata.listing
            self._membership.follow(metadata.listing.topics)
            assignment.sources.follow({name: len(each.partitions) for name, each in metadata.listing.topics.items()})
        assignment.sources.observe(metadata.progress)
        written = [*self._own_topics, *(INTERNAL_TOPICS if commits_stalled else ())]
        paced_by_input = {each.topic for each in loaded} if assignment.config.snapshot_interval is None else ()
        self._settings.step(now, [*written, *paced_by_input])
        if self._listing is not None:
            self._replicas.run(self._listing)
            settings = {topic: self._settings.of(topic) for topic in written if commits_stalled}
            self.writing.observe(now, unwritable(self._listing, settings))
        self.reading.observe(now, metadata.ends.unavailable)
        for partition_id in loaded.keys() & metadata.ends.found.keys():
            partition = loaded[partition_id]
            partition.pace.retention = retention_in(self._settings.of(partition_id.topic))
            silent_until = metadata.asked_at if self._poller.producers_are_back(now, partition_id) else None
            partition.observe_end(metadata.ends.found[partition_id], silent_until)
