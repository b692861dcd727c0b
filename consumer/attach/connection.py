"""A command's connection to a cluster. Unlike the service, a command gives up when the brokers do not answer."""

import time
from collections.abc import Callable
from typing import TypeVar

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from consumer.config.document import nearest
from consumer.config.input import Input
from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError
from consumer.kafka.clients import Clients, error_of, raise_if_permanent, refusal_in
from consumer.kafka.membership import input_for
from consumer.kafka.properties import broker_list, check_properties, common_properties
from consumer.model.partition_id import PartitionId

Answer = TypeVar("Answer")

TIMEOUT = 10.0  # seconds to wait for an answer
NO_CREATING = {"allow.auto.create.topics": "false"}


class _GrouplessClients(Clients):
    def report(self, error: KafkaError) -> None:
        # Every librdkafka consumer looks for its group's coordinator, even one that has no use for it.
        if error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:
            super().report(error)


class Connection:
    def __init__(self, config: Config) -> None:
        """Block until the brokers have listed their topics. Raises TailwatchError."""
        check_properties(config.kafka)
        if not config.inputs:
            raise UsageError("No topic to read. Pass --topic, or list `inputs` in the config.")
        self.config = config
        self.clients = _GrouplessClients()
        self.admin = self.clients.create(AdminClient, common_properties(config) | NO_CREATING)
        cluster = self.ask(lambda: self.admin.list_topics(timeout=1))
        self.broker_count = len(cluster.brokers)
        self.partition_counts = {name: len(topic.partitions) for name, topic in sorted(cluster.topics.items())}
        self.inputs = {topic: source for topic in self.partition_counts if (source := input_for(config, topic))}

    def missing_inputs(self) -> list[Input]:
        return [source for source in self.config.inputs if source not in self.inputs.values()]

    def require_inputs(self) -> None:
        if missing := self.missing_inputs():
            raise UsageError(self.describe_missing(missing[0]))

    def describe_missing(self, source: Input) -> str:
        others = [topic for topic in self.partition_counts if not topic.startswith("__")]
        hint = f"; the nearest is {nearest(source.topic, others)}" if others else ""
        return f"There is no topic {source.topic}, or no right to see it{hint}"

    def partition_ids(self, topic: str) -> list[PartitionId]:
        return [PartitionId(topic, number) for number in range(self.partition_counts[topic])]

    def ask(self, question: Callable[[], Answer]) -> Answer:
        """Repeat a question for as long as its failure may pass."""
        deadline = time.monotonic() + TIMEOUT
        while True:
            try:
                return question()
            except KafkaException as exception:
                error = error_of(exception)
            raise_if_permanent(error)
            self.admin.poll(0.1)
            cause = self.clients.connection_error or error
            if refusal := refusal_in(cause):
                raise TailwatchError(refusal)
            if time.monotonic() > deadline:
                raise TailwatchError(f"Cannot reach Kafka at {broker_list(self.config)}: {cause.str()}")
