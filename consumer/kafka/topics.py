"""The topics that Tailwatch writes: creates them, or says how to."""

import logging
import shlex
from dataclasses import dataclass, field, replace

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.errors import TailwatchError
from consumer.kafka.clients import error_of
from consumer.kafka.layout import STATE_PARTITIONS
from consumer.kafka.properties import LARGEST_RECORD, broker_list, producer_properties
from consumer.kafka.rights import require_rights

log = logging.getLogger(__name__)

_TIMEOUT = 10.0
_BROKER_DEFAULT = -1
_DEFAULT_LIMIT = 1_000_000  # bytes in a record, where the topic's own limit cannot be read
_FORBIDDEN_SETTING = {KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG}
_PASSING = {KafkaError._TIMED_OUT, KafkaError._TRANSPORT, KafkaError.REQUEST_TIMED_OUT, KafkaError.NOT_CONTROLLER}


@dataclass(frozen=True)
class OwnTopics:
    """What the brokers say about them."""

    state_partitions: int
    state_limit: int = _DEFAULT_LIMIT
    dead_letter_limit: int = _DEFAULT_LIMIT


@dataclass(frozen=True)
class WantedTopic:
    name: str
    partitions: int
    settings: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)  # settings that a hosted Kafka may forbid

    def command(self, brokers: str) -> str:
        words = ["kafka-topics.sh", "--bootstrap-server", brokers, "--create", "--topic", self.name]
        if self.partitions != _BROKER_DEFAULT:
            words += ["--partitions", str(self.partitions)]
        for name, value in (self.settings | self.optional).items():
            words += ["--config", f"{name}={value}"]
        return shlex.join(words)


def own_topic_names(config: Config) -> set[str]:
    return {config.alerts_topic, config.dead_letter_topic, config.state_topic}


def prepare_topics(admin: AdminClient, config: Config, existing: set[str]) -> OwnTopics:
    """Create what is missing and check the rest. Blocks. After a KafkaException, try again."""
    require_rights(admin, config)  # first, because a topic that this user may not see looks missing
    if missing := [topic for topic in wanted_topics(config) if topic.name not in existing]:
        _create(admin, config, missing)
        require_rights(admin, config)
    state = _settings_of(admin, config.state_topic)
    if state.get("cleanup.policy", "compact") != "compact":
        raise TailwatchError(
            f"The state topic {config.state_topic} has cleanup.policy={state['cleanup.policy']}, so Kafka would "
            f"delete what was learned. Mend it with:\n  kafka-configs.sh --bootstrap-server {broker_list(config)} "
            f"--alter --entity-type topics --entity-name {config.state_topic} --add-config cleanup.policy=compact"
        )
    return OwnTopics(
        _partition_count(admin, config.state_topic),
        _largest_record(config, state),
        _largest_record(config, _settings_of(admin, config.dead_letter_topic)),
    )


def prepare_embedded_topics(admin: AdminClient, config: Config) -> OwnTopics:
    """The embedded broker has no admin API, but creates any topic that it is asked about."""
    for name in own_topic_names(config) | {each.topic for each in config.inputs if not each.topic.startswith("^")}:
        _partition_count(admin, name)
    return OwnTopics(_partition_count(admin, config.state_topic))


def wanted_topics(config: Config) -> list[WantedTopic]:
    roomy = {"max.message.bytes": str(LARGEST_RECORD)}
    # Kafka never compacts the newest segment, and a restore reads all of it.
    compacted = {"cleanup.policy": "compact", "segment.bytes": str(64 * 1024 * 1024)}
    # The brokers compress it. A producer would compress the alerts too, which not every reader can take.
    compressed = {"compression.type": "zstd"}
    return [
        WantedTopic(config.alerts_topic, _BROKER_DEFAULT, {}),
        WantedTopic(config.dead_letter_topic, _BROKER_DEFAULT, roomy),
        WantedTopic(config.state_topic, STATE_PARTITIONS, compacted | roomy, compressed),
    ]


def _create(admin: AdminClient, config: Config, missing: list[WantedTopic]) -> None:
    requests = [
        NewTopic(topic.name, topic.partitions, _BROKER_DEFAULT, config=topic.settings | topic.optional)
        for topic in missing
    ]
    results = admin.create_topics(requests, request_timeout=_TIMEOUT, operation_timeout=_TIMEOUT)
    refusals = []
    for topic in missing:
        try:
            results[topic.name].result()
            log.info("Created the topic %s", topic.name)
        except KafkaException as exception:
            error = error_of(exception)
            if error.code() in _PASSING:
                raise
            if topic.optional and error.code() in _FORBIDDEN_SETTING:
                _create(admin, config, [replace(topic, optional={})])
            elif error.code() != KafkaError.TOPIC_ALREADY_EXISTS:
                refusals.append(f"  # {error.str()}\n  {topic.command(broker_list(config))}")
    if refusals:
        raise TailwatchError("\n".join(["Tailwatch could not create its topics. Create them with:", *refusals]))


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
            _DEFAULT_LIMIT,
        )
        return {}
    return {name: entry.value for name, entry in entries.items()}


def _largest_record(config: Config, settings: dict[str, str]) -> int:
    """The producer has a limit of its own, and a record past either would stop the worker at every try."""
    of_producer = int(producer_properties(config)["message.max.bytes"])
    return min(int(settings.get("max.message.bytes", _DEFAULT_LIMIT)), of_producer)


def _partition_count(admin: AdminClient, topic: str) -> int:
    found = admin.list_topics(topic, timeout=_TIMEOUT).topics[topic]
    if found.error is not None:
        raise KafkaException(found.error)
    return len(found.partitions)
