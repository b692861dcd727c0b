"""What a worker does before it joins its group: wait for the brokers, and prepare its topics."""

import logging
import threading
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from consumer.config.settings import Config
from consumer.errors import TailwatchError
from consumer.kafka.clients import Clients, error_of, raise_if_permanent, refusal_in
from consumer.kafka.properties import broker_list, common_properties
from consumer.kafka.topics import OwnTopics, prepare_embedded_topics, prepare_topics
from consumer.metrics.telemetry import Telemetry

log = logging.getLogger(__name__)

_TIMEOUT = 2.0
_PAUSE = 0.2


class Cluster(NamedTuple):
    own_topics: OwnTopics
    partition_counts: dict[str, int]  # of every topic, as this worker started


class Outage:
    """Says once that the brokers cannot be reached, and once that they are back."""

    def __init__(self, config: Config, clients: Clients) -> None:
        self._brokers = broker_list(config)
        self._clients = clients
        self._refused = False
        self.reason = ""  # empty while all is well

    def begin(self, error: KafkaError) -> None:
        refused = refusal_in(self._clients.connection_error) is not None
        # Brokers that were only down can come back with a new password or certificate.
        if not self.reason or (refused and not self._refused):
            self._refused = refused
            self.reason = f"Cannot reach Kafka at {self._brokers}"
            log.warning("%s, and will keep trying: %s", self.reason, self._cause(error))

    def end(self) -> None:
        if self.reason:
            log.info("Reached Kafka at %s", self._brokers)
        self.reason = ""
        self._clients.connection_error = None

    def _cause(self, error: KafkaError) -> str:
        if (cause := self._clients.connection_error) is not None:
            return refusal_in(cause) or cause.str()
        # A listener that expects TLS or SASL just hangs up, which librdkafka does not count as an error.
        return f"{error.str()}. If the brokers are up, check security.protocol"


def await_cluster(
    config: Config, clients: Clients, telemetry: Telemetry, stop: threading.Event, embedded: bool
) -> Cluster | None:
    """Block until the brokers answer and Tailwatch's topics exist. Return None if stopped first."""
    admin = clients.create(AdminClient, {"allow.auto.create.topics": str(embedded).lower()} | common_properties(config))
    outage = Outage(config, clients)
    while not stop.is_set():
        telemetry.beat()
        telemetry.set_ready(False, outage.reason or "Connecting to Kafka")
        try:
            listing = admin.list_topics(timeout=_TIMEOUT)
            outage.end()
            own = prepare_embedded_topics(admin, config) if embedded else prepare_topics(admin, config, listing)
            return Cluster(own, {name: len(each.partitions) for name, each in listing.topics.items()})
        except KafkaException as exception:
            error = error_of(exception)
        raise_if_permanent(error)
        admin.poll(0)
        if refusal := refusal_in(clients.connection_error):
            raise TailwatchError(refusal)
        if error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:  # a topic just created takes a moment to show
            outage.begin(error)
        stop.wait(_PAUSE)
    return None
