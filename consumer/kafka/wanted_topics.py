"""How Tailwatch's own topics should be made, and what will do where the brokers refuse that."""

import shlex
from dataclasses import dataclass, field, replace

from confluent_kafka import KafkaError
from confluent_kafka.admin import NewTopic  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.kafka.layout import FORWARD_PARTITIONS, STATE_PARTITIONS
from consumer.kafka.properties import LARGEST_RECORD
from consumer.kafka.replication import IN_SYNC, MIN_IN_SYNC, REPLICAS
from consumer.kafka.topic_settings import Settings

_BROKER_DEFAULT = -1
_VIEWS_KEPT = 600_000  # milliseconds. A console reads only the answers to what it has just asked
_FORBIDDEN_SETTING = {KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG}


@dataclass(frozen=True)
class WantedTopic:
    name: str
    partitions: int
    settings: dict[str, str]
    optional: dict[str, str] = field(default_factory=dict)  # that a hosted Kafka may forbid; the first matters least
    replicas: int = _BROKER_DEFAULT

    def request(self) -> NewTopic:
        return NewTopic(self.name, self.partitions, self.replicas, config=self.settings | self.optional)

    def on(self, brokers: int) -> "WantedTopic":
        """Return it with no more replicas than that. Of two, both would have to be in sync, so one is enough."""
        if self.replicas <= brokers:
            return self
        optional = {name: value for name, value in self.optional.items() if name != MIN_IN_SYNC}
        return replace(self, optional=optional, replicas=brokers if brokers > 1 else _BROKER_DEFAULT)

    def next_best(self, refusal: KafkaError) -> "WantedTopic | None":
        if refusal.code() in _FORBIDDEN_SETTING and self.optional:
            return replace(self, optional=dict(list(self.optional.items())[1:]))
        if refusal.code() in (*_FORBIDDEN_SETTING, KafkaError.INVALID_REPLICATION_FACTOR) and self.replicas > 1:
            return self.on(self.replicas - 1)
        return None

    def command(self, brokers: str) -> str:
        words = ["kafka-topics.sh", "--bootstrap-server", brokers, "--create", "--topic", self.name]
        for flag, count in (("--partitions", self.partitions), ("--replication-factor", self.replicas)):
            if count != _BROKER_DEFAULT:
                words += [flag, str(count)]
        for name, value in (self.settings | self.optional).items():
            words += ["--config", f"{name}={value}"]
        return shlex.join(words)


def wanted_topics(config: Config, broker_defaults: Settings) -> list[WantedTopic]:
    """Brokers whose defaults are safer than Tailwatch's have their way."""
    replicas = max(int(broker_defaults.get("default.replication.factor") or 1), REPLICAS)
    in_sync = {MIN_IN_SYNC: str(max(int(broker_defaults.get(MIN_IN_SYNC) or 1), IN_SYNC))}
    roomy = {"max.message.bytes": str(LARGEST_RECORD)}
    # Kafka never compacts the newest segment, and a restore reads all of it.
    compacted = {"cleanup.policy": "compact", "segment.bytes": str(64 * 1024 * 1024)}
    # The brokers compress it. A producer would compress the alerts too, which not every reader can take.
    compressed = {"compression.type": "zstd"}
    forward = WantedTopic(
        config.forward_topic, FORWARD_PARTITIONS, {"cleanup.policy": "delete"} | roomy, in_sync, replicas
    )
    wanted = [
        WantedTopic(config.alerts_topic, _BROKER_DEFAULT, {}, in_sync, replicas),
        WantedTopic(config.dead_letter_topic, _BROKER_DEFAULT, roomy, in_sync, replicas),
        WantedTopic(config.state_topic, STATE_PARTITIONS, compacted | roomy, compressed | in_sync, replicas),
        *([forward] if config.joins else []),
    ]
    if config.incidents_topic:
        expiring = {"cleanup.policy": "delete"}
        fleeting = {"segment.ms": str(_VIEWS_KEPT), "retention.ms": str(_VIEWS_KEPT)}
        wanted += [
            WantedTopic(config.incidents_topic, _BROKER_DEFAULT, compacted, in_sync, replicas),
            WantedTopic(config.commands_topic, 1, expiring, in_sync, replicas),
            WantedTopic(config.views_topic, 1, expiring, fleeting | in_sync, replicas),
        ]
    return wanted
