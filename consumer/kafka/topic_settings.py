"""Keeps asking for the settings of topics, since an operator may change them at any time."""

import logging
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.kafka.clients import Clients, error_of
from consumer.kafka.properties import common_properties

log = logging.getLogger(__name__)

Settings = Mapping[str, str | None]

_INTERVAL, _INTERVAL_AFTER_FAILURE = 60.0, 5.0
_TIMEOUT = 10.0


class TopicSettings:
    def __init__(self, config: Config, clients: Clients) -> None:
        self._admin = clients.create(AdminClient, common_properties(config))
        self._known: dict[str, Settings] = {}
        self._due: dict[str, float] = {}
        self._answers: dict[str, Future[dict[str, Any]]] = {}
        self._refused: set[str] = set()

    def of(self, topic: str) -> Settings:
        """Return nothing while the brokers do not tell."""
        return self._known.get(topic, {})

    def step(self, now: float, topics: Iterable[str]) -> None:
        """Take the answers that have come in, and ask those that are due. Never blocks."""
        self._admin.poll(0)
        for topic in [topic for topic, answer in self._answers.items() if answer.done()]:
            self._due[topic] = now + self._take(topic, self._answers.pop(topic))
        for topic in topics:
            if topic not in self._answers and now >= self._due.get(topic, -math.inf):
                resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
                self._answers[topic] = self._admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource]

    def _take(self, topic: str, answer: Future[dict[str, Any]]) -> float:
        """Return the seconds until the next question."""
        try:
            self._known[topic] = {name: entry.value for name, entry in answer.result().items()}
        except KafkaException as exception:
            self._known.pop(topic, None)
            if error_of(exception).code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
                return _INTERVAL_AFTER_FAILURE
            if topic not in self._refused:
                self._refused.add(topic)
                log.info("Assuming the settings of %s, since this user lacks DescribeConfigs on it", topic)
        return _INTERVAL
