"""How much of its past an input topic is sure to keep, which limits how far a snapshot may fall behind."""

import logging
import math
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.kafka.clients import Clients, error_of
from consumer.kafka.properties import common_properties

log = logging.getLogger(__name__)

_INTERVAL = 60.0  # seconds between questions, since an operator may lower it at any time
_TIMEOUT = 10.0


class Retention(NamedTuple):
    seconds: float
    size: float = math.inf  # bytes in each partition


ASSUMED = Retention(600.0)  # where the brokers do not tell, or promise nothing


def retention_in(settings: Mapping[str, str | None]) -> Retention:
    """Read a topic's settings."""

    def limit(name: str, missing: float) -> float:
        value = float(settings.get(name) or missing)
        return math.inf if value < 0 else value

    policy = settings.get("cleanup.policy") or "delete"
    seconds = size = math.inf
    if "delete" in policy:
        seconds, size = limit("retention.ms", 1000 * ASSUMED.seconds) / 1000, limit("retention.bytes", math.inf)
    if "compact" in policy:  # past this lag, only the latest reading of each key is sure to stay
        seconds = min(seconds, max(limit("min.compaction.lag.ms", 0) / 1000, ASSUMED.seconds))
    return Retention(seconds, size)


class RetentionPoller:
    def __init__(self, config: Config, clients: Clients) -> None:
        self._admin = clients.create(AdminClient, common_properties(config))
        self._known: dict[str, Retention] = {}
        self._asked_at: dict[str, float] = {}
        self._answers: dict[str, Future[dict[str, Any]]] = {}
        self._refused: set[str] = set()

    def of(self, topic: str) -> Retention:
        return self._known.get(topic, ASSUMED)

    def step(self, now: float, topics: Collection[str]) -> None:
        """Take the answers that have come in, and ask those that are due. Never blocks."""
        self._admin.poll(0)
        for topic in [topic for topic, answer in self._answers.items() if answer.done()]:
            self._take(topic, self._answers.pop(topic))
        for topic in topics:
            if topic not in self._answers and now - self._asked_at.get(topic, -math.inf) >= _INTERVAL:
                resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
                self._answers[topic] = self._admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource]
                self._asked_at[topic] = now

    def _take(self, topic: str, answer: Future[dict[str, Any]]) -> None:
        try:
            self._known[topic] = retention_in({name: entry.value for name, entry in answer.result().items()})
        except KafkaException as exception:
            self._known.pop(topic, None)
            if error_of(exception).code() == KafkaError.TOPIC_AUTHORIZATION_FAILED and topic not in self._refused:
                self._refused.add(topic)
                log.info("Saving the series of %s every minute: DescribeConfigs on it would allow less often", topic)
