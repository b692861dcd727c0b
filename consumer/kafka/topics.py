"""The topics that Tailwatch writes: creates them, or says how to."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource  # type: ignore[attr-defined]
from confluent_kafka.admin import ClusterMetadata as Listing  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.errors import TailwatchError
from consumer.kafka.clients import error_of
from consumer.kafka.properties import LARGEST_RECORD, broker_list, producer_properties
from consumer.kafka.replication import alter_command
from consumer.kafka.rights import require_rights
from consumer.kafka.wanted_topics import WantedTopic, wanted_topics

log = logging.getLogger(__name__)

_TIMEOUT = 10.0
DEFAULT_LIMIT = 1_000_000  # bytes in a record, where the topic's own limit cannot be read
_PASSING = {KafkaError._TIMED_OUT, KafkaError._TRANSPORT, KafkaError.REQUEST_TIMED_OUT, KafkaError.NOT_CONTROLLER}


@dataclass(frozen=True)
class OwnTopics:
    """What the brokers say about them."""

    state_partitions: int
    state_limit: int = DEFAULT_LIMIT
    dead_letter_limit: int = DEFAULT_LIMIT
    forward_limits: Mapping[str, int] = field(default_factory=dict)  # of each topic that records are forwarded to
    forward_partitions: int = 0  # of the repartition topic


def own_topic_names(config: Config) -> set[str]:
    always = {config.alerts_topic, config.dead_letter_topic, config.state_topic, *config.incident_topics}
    return always | {config.forward_topic} if config.joins else always


def repartition_problem(config: Config, settings: Mapping[str, str]) -> str | None:
    """Return why a repartition topic with these settings would lose readings, and the cure."""
    topic = config.forward_topic
    if "compact" in settings.get("cleanup.policy", ""):
        cause, cure = "is compacted", "cleanup.policy=delete"
    elif _largest_record(config, settings) < DEFAULT_LIMIT:
        cause = f"must take {DEFAULT_LIMIT} bytes in a record, as must the Kafka property message.max.bytes"
        cure = f"max.message.bytes={LARGEST_RECORD}"
    else:
        return None
    return f"The repartition topic {topic} {cause}. Mend it with:\n  {alter_command(broker_list(config), topic, cure)}"


def prepare_topics(admin: AdminClient, config: Config, listing: Listing) -> OwnTopics:
    """Create what is missing and check the rest. Blocks. After a KafkaException, try again."""
    require_rights(admin, config)  # first, because a topic that this user may not see looks missing
    if own_topic_names(config) - listing.topics.keys():
        _create_missing(admin, config, listing)
        require_rights(admin, config)
    state = _require_policy(admin, config, config.state_topic, "compact", "delete what was learned")
    if config.incidents_topic:
        _require_policy(admin, config, config.incidents_topic, "compact", "delete incidents that are still open")
        for topic in (config.commands_topic, config.views_topic):
            _require_policy(admin, config, topic, "delete", "refuse its records, which have no key")
    own = OwnTopics(
        _partition_count(admin, config.state_topic),
        _largest_record(config, state),
        _largest_record(config, _settings_of(admin, config.dead_letter_topic)),
    )
    return _with_repartition(own, admin, config, _settings_of(admin, config.forward_topic)) if config.joins else own


def prepare_embedded_topics(admin: AdminClient, config: Config) -> OwnTopics:
    """The embedded broker has no admin API, but creates any topic that it is asked about."""
    for name in own_topic_names(config) | {each.topic for each in config.inputs if not each.topic.startswith("^")}:
        _partition_count(admin, name)
    own = OwnTopics(_partition_count(admin, config.state_topic))
    return _with_repartition(own, admin, config, {}) if config.joins else own


def _with_repartition(own: OwnTopics, admin: AdminClient, config: Config, settings: Mapping[str, str]) -> OwnTopics:
    if problem := repartition_problem(config, settings):
        raise TailwatchError(problem)
    limits = {**own.forward_limits, config.forward_topic: _largest_record(config, settings)}
    return replace(own, forward_limits=limits, forward_partitions=_partition_count(admin, config.forward_topic))


def _require_policy(admin: AdminClient, config: Config, topic: str, policy: str, harm: str) -> dict[str, str]:
    """Return the topic's settings."""
    settings = _settings_of(admin, topic)
    if (found := settings.get("cleanup.policy", policy)) != policy:
        cure = alter_command(broker_list(config), topic, f"cleanup.policy={policy}")
        named = "state topic" if topic == config.state_topic else "topic"
        raise TailwatchError(
            f"The {named} {topic} has cleanup.policy={found}, so Kafka would {harm}. Mend it with:\n  {cure}"
        )
    return settings


def _create_missing(admin: AdminClient, config: Config, listing: Listing) -> None:
    refusals = []
    for topic in wanted_topics(config, _broker_defaults(admin, listing)):
        # A broker that is down is not listed, yet can be given replicas. So the brokers' count is no limit here.
        if topic.name not in listing.topics and (error := _create(admin, topic)):
            refusals.append(f"  # {error.str()}\n  {topic.on(len(listing.brokers)).command(broker_list(config))}")
    if refusals:
        raise TailwatchError("\n".join(["Tailwatch could not create its topics. Create them with:", *refusals]))


def _create(admin: AdminClient, topic: WantedTopic) -> KafkaError | None:
    """Return the refusal if the brokers will not have it in any form."""
    results = admin.create_topics([topic.request()], request_timeout=_TIMEOUT, operation_timeout=_TIMEOUT)
    try:
        results[topic.name].result()
        log.info("Created the topic %s", topic.name)
    except KafkaException as exception:
        error = error_of(exception)
        if error.code() in _PASSING:
            raise
        if next_best := topic.next_best(error):
            return _create(admin, next_best)
        if error.code() != KafkaError.TOPIC_ALREADY_EXISTS:
            return error
    return None


def _broker_defaults(admin: AdminClient, listing: Listing) -> dict[str, str]:
    """Few users may read them, and none needs to."""
    resource = ConfigResource(ConfigResource.Type.BROKER, str(min(listing.brokers, default=0)))
    with suppress(KafkaException):
        entries = admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource].result()
        return {name: entry.value for name, entry in entries.items()}
    return {}


def _settings_of(admin: AdminClient, topic: str) -> dict[str, str]:
    resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
    try:
        entries = admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource].result()
    except KafkaException as exception:
        if error_of(exception).code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
            raise
        log.warning(
            "Cannot check the topic %s without the right DescribeConfigs, so its records are kept under %d bytes",
            topic,
            DEFAULT_LIMIT,
        )
        return {}
    return {name: entry.value for name, entry in entries.items()}


def _largest_record(config: Config, settings: Mapping[str, str]) -> int:
    """The producer has a limit of its own, and a record past either would stop the worker at every try."""
    of_producer = int(producer_properties(config)["message.max.bytes"])
    return min(int(settings.get("max.message.bytes", DEFAULT_LIMIT)), of_producer)


def _partition_count(admin: AdminClient, topic: str) -> int:
    found = admin.list_topics(topic, timeout=_TIMEOUT).topics[topic]
    if found.error is not None:
        raise KafkaException(found.error)
    return len(found.partitions)
