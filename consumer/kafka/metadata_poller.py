"""Asks the brokers once a second where the partitions end, and now and then for a listing of all topics."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import Future

from confluent_kafka import KafkaException

from consumer.config.settings import Config
from consumer.kafka.bootstrap import Outage
from consumer.kafka.clients import Clients, error_of, raise_if_permanent
from consumer.kafka.lookups import ClusterMetadata, Lookups
from consumer.kafka.properties import common_properties
from consumer.model.partition_id import PartitionId

_INTERVAL = 1.0
_INTERVAL_WHILE_WAITING = 2.0
_INTERVAL_WITHOUT_REFRESH = 300.0  # to librdkafka, 0 and -1 mean never, not always
_RECONNECTION = 30.0  # seconds that producers get after an outage; librdkafka's back off for up to 10


class MetadataPoller:
    def __init__(self, config: Config, clients: Clients, lookups: Lookups) -> None:
        self._lookups = lookups
        refresh = float(common_properties(config)["topic.metadata.refresh.interval.ms"]) / 1000
        self._listing_interval = refresh if refresh > 0 else _INTERVAL_WITHOUT_REFRESH
        self._answer: Future[ClusterMetadata] | None = None
        self._asked_at = self._listed_at = self._failed_at = -math.inf
        self._unavailable_at: dict[PartitionId, float] = {}
        self._failed = False
        self.outage = Outage(config, clients)

    def producers_are_back(self, now: float, partition_id: PartitionId) -> bool:
        """Tell whether a partition without new messages means that nobody is sending any."""
        return now - max(self._failed_at, self._unavailable_at.get(partition_id, -math.inf)) > _RECONNECTION

    def step(
        self, now: float, partition_ids: Collection[PartitionId], waiting: bool, others: Sequence[PartitionId] = ()
    ) -> ClusterMetadata | None:
        """Return the answer if one has come in. Never blocks. A worker that is `waiting` gets listings more often.

        `others` are the partitions of other workers whose progress it needs.
        """
        if self._answer is None and now - self._asked_at >= _INTERVAL:
            interval = _INTERVAL_WHILE_WAITING if waiting else self._listing_interval
            with_listing = now - self._listed_at >= interval
            self._answer = self._lookups.cluster_metadata(list(partition_ids), with_listing, others)
            self._asked_at = now
        if self._answer is None or not self._answer.done():
            return None
        answer, self._answer = self._answer, None
        try:
            metadata = answer.result()
        except KafkaException as exception:
            raise_if_permanent(error := error_of(exception))
            if self._failed:  # one failure may be only that of one broker
                self.outage.begin(error)
            self._failed, self._failed_at = True, now
            return None
        self._failed = False
        self.outage.end()
        self._unavailable_at |= dict.fromkeys(metadata.ends.unavailable, now)
        if metadata.listing is not None:
            self._listed_at = now
        return metadata
