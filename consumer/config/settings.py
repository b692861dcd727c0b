"""Everything that a user can set, with its default. Times are in seconds."""

from fnmatch import fnmatchcase
from typing import Literal

import msgspec

from consumer.config.asset import SOLE_FIELD, Asset
from consumer.config.input import Input
from consumer.config.rule import Rule


class MetricsSettings(msgspec.Struct, frozen=True, kw_only=True):
    max_series: int = 1000


class Config(msgspec.Struct, frozen=True, kw_only=True):
    kafka: dict[str, str] = {}  # librdkafka properties
    group: str = "tailwatch"
    alerts_topic: str = "alerts"
    dead_letter_topic: str = "tailwatch-dead-letters"
    state_topic: str = "tailwatch-state"
    repartition_topic: str | None = None  # by default named after the group, since no other may share it
    incidents_topic: str | None = None  # turns incidents on
    delivery: Literal["exactly-once", "at-least-once"] = "exactly-once"
    learn_from: float | None = None  # how far back a new group reads, without alerting
    commit_interval: float = 0.1
    snapshot_interval: float | None = None  # by default, the amount of input decides
    max_series: int = 1_000_000
    metrics: MetricsSettings = MetricsSettings()
    inputs: tuple[Input, ...] = ()
    assets: tuple[Asset, ...] = ()
    rules: tuple[Rule, ...]  # the last one matches every key

    @property
    def operating_fields(self) -> tuple[str, ...]:
        """The fields that a decoder must keep even if they are text."""
        fields = {field for rule in self.rules for field in rule.operating_fields}
        return tuple(sorted(fields | {SOLE_FIELD} if fields and self.assets else fields))

    @property
    def joins(self) -> bool:
        """Whether some readings must meet others, and so go through the repartition topic."""
        return bool(self.assets) or any(rule.peers for rule in self.rules)

    @property
    def forward_topic(self) -> str:
        """`repartition_topic`, or its default."""
        return self.repartition_topic or f"{self.group}-repartition"

    @property
    def commands_topic(self) -> str:
        return f"{self.incidents_topic}-commands"

    @property
    def views_topic(self) -> str:
        return f"{self.incidents_topic}-views"

    @property
    def incident_topics(self) -> tuple[str, ...]:
        """All the topics that incidents need, or none."""
        return (self.incidents_topic, self.commands_topic, self.views_topic) if self.incidents_topic else ()

    def rule_for(self, key: str) -> Rule:
        return next(rule for rule in self.rules if fnmatchcase(key, rule.match))
