"""Checks the rights on topics at the start. Otherwise a missing one would show only when the first alert is due."""

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AclOperation, AdminClient  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.errors import TailwatchError
from consumer.kafka.clients import error_of

_TIMEOUT = 10.0
_READ, _WRITE = AclOperation.READ, AclOperation.WRITE


def require_rights(admin: AdminClient, config: Config) -> None:
    """Raise TailwatchError, naming every right that the brokers say is missing. Blocks."""
    if missing := missing_rights(admin, config):
        raise TailwatchError(f"Kafka refused: this user lacks rights. Allow {', '.join(missing)}.")


def missing_rights(admin: AdminClient, config: Config) -> list[str]:
    """What the brokers cannot tell, as for a topic that does not exist yet, is left to show when it is used."""
    needed = {source.topic: [_READ] for source in config.inputs if not source.topic.startswith("^")}
    needed |= {config.alerts_topic: [_WRITE], config.dead_letter_topic: [_WRITE], config.state_topic: [_READ, _WRITE]}
    if config.joins:
        needed[config.forward_topic] = [_READ, _WRITE]
    needed |= {
        topic: [_READ, _WRITE] if topic == config.commands_topic else [_WRITE] for topic in config.incident_topics
    }
    answers = admin.describe_topics(
        TopicCollection(list(needed)), include_authorized_operations=True, request_timeout=_TIMEOUT
    )
    missing = []
    for topic, operations in needed.items():
        try:
            allowed = answers[topic].result().authorized_operations or []
            # A broker that describes a topic yet does not list Describe keeps its rights somewhere else.
            lacking = [each for each in operations if each not in allowed] if AclOperation.DESCRIBE in allowed else []
        except KafkaException as exception:
            lacking = operations if error_of(exception).code() == KafkaError.TOPIC_AUTHORIZATION_FAILED else []
        if lacking:
            missing.append(f"{' and '.join(each.name.title() for each in lacking)} on the topic {topic}")
    return missing
