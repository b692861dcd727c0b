"""A config file and the flags, as one checked `Config`."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from consumer.config.convert import INHERITED, Entries, build, convert, default_detector, field_types
from consumer.config.document import Entry, read_document
from consumer.config.health import Health
from consumer.config.input import Input
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.config.signal import matches, signal_for
from consumer.config.sources import INPUT_SETTINGS, TOPIC_NAME, TOPIC_NAME_RULE, Flags, input_flags, read_inputs
from consumer.errors import UsageError

_OWN_TOPICS = ("alerts_topic", "dead_letter_topic", "state_topic")


def load_config(
    path: Path | None,
    *,
    brokers: str | None = None,
    topics: Sequence[str] = (),
    channels: Sequence[str] = (),
    ignore: Sequence[str] = (),
    format: str | None = None,
) -> Config:
    """Return the file's settings, with the flags laid over them. Raises `UsageError`."""
    return _load(path, brokers, topics, input_flags(channels, ignore, format))[0]


def load_for_files(
    path: Path | None, *, channels: Sequence[str] = (), ignore: Sequence[str] = (), format: str | None = None
) -> tuple[Config, Input]:
    """Return the settings, and how to read files: as the top level and the flags say. That input has no topic."""
    return _load(path, None, (), input_flags(channels, ignore, format))


def _load(path: Path | None, brokers: str | None, topics: Sequence[str], flags: Flags) -> tuple[Config, Input]:
    top = read_document(path)
    rule_settings = {*field_types(Rule), *INHERITED} - {"match"}
    try:
        entries = top.settings({*field_types(Config), *rule_settings, *INPUT_SETTINGS})
        inputs, unlisted = read_inputs(top, entries, topics, flags)
        config = build(
            Config,
            top,
            entries,
            {},
            kafka=_kafka(entries.get("kafka"), brokers),
            inputs=inputs,
            rules=_rules(top, entries.get("rules"), {name: entries[name] for name in entries if name in rule_settings}),
        )
    except RecursionError:
        raise top.error("an alias refers to itself") from None
    _check_ranges(config, entries)
    _check_topics(config, entries)
    _check_assets(config, entries)
    return config, unlisted


def _kafka(section: Entry | None, brokers: str | None) -> dict[str, str]:
    flags = {"bootstrap.servers": brokers} if brokers else {}
    # What a flag replaces is not read, so its variable need not be set. The second name is librdkafka's alias.
    replaced = ("bootstrap.servers", "metadata.broker.list") if brokers else ()
    entries = section.settings() if section else {}
    return {name: _property(entry) for name, entry in entries.items() if name not in replaced} | flags


def _property(entry: Entry) -> str:
    if entry.node.tag.endswith(":bool") and "password" not in entry.name and "secret" not in entry.name:
        return "true" if convert(entry, bool, {}) else "false"
    return entry.text() if entry.is_scalar else ",".join(item.text() for item in entry.items())


def _rules(top: Entry, section: Entry | None, defaults: Entries) -> tuple[Rule, ...]:
    catch_all = _rule(top, defaults)
    rules: list[Rule] = []
    for item in section.items() if section else ():
        if rules and rules[-1].match == "*":
            raise item.error("this rule can never apply, since the one before it matches every key")
        own = item.settings({*field_types(Rule), *INHERITED})
        rules.append(_rule(item, {**defaults, **own}))
        _check_settle(own, rules[-1:])
    _check_settle(defaults, [*rules, catch_all])
    return tuple(rules) if rules and rules[-1].match == "*" else (*rules, catch_all)


def _rule(owner: Entry, entries: Entries) -> Rule:
    inherited = {name: entries[name] for name in INHERITED if name in entries}
    for name, entry in inherited.items():
        convert(entry, INHERITED[name], {})  # a mistake shows even if no detector takes the setting
    if "detectors" in entries:
        if not entries["detectors"].items():
            raise entries["detectors"].must_be("at least one; to hear nothing from a series, set `kinds: []`")
        rule = build(Rule, owner, entries, inherited)
    else:
        rule = build(Rule, owner, entries, inherited, detectors=(default_detector(owner, inherited),))
    if rule.health is True:
        rule = replace(rule, health=build(Health, entries["health"], inherited, inherited))
    if rule.signals:
        _check_signals(rule, entries["signals"].settings())
    return rule


def _check_settle(entries: Entries, rules: Sequence[Rule]) -> None:
    if "settle" in entries and any(rule.settle for rule in rules) and not any(rule.operating_fields for rule in rules):
        raise entries["settle"].error("settle follows a start or a change of mode, so it needs `running` or `mode`")


def _check_signals(rule: Rule, patterns: Entries) -> None:
    """Each pattern is sound by itself. It must also agree with those that it takes settings from."""
    for pattern, entry in patterns.items():
        try:
            (merged := signal_for(pattern, rule.signals)).check()
        except ValueError as error:
            raise entry.error(f"with the settings of wider patterns, {error}") from None
        limited = (each for each in rule.signals if signal_for(each, rule.signals).has_limits)
        if not merged.has_limits and not any(matches(each, pattern) for each in limited):
            for name, setting in entry.settings().items():
                if name in ("deadband", "delay"):
                    raise setting.error(f"{name} goes with a high or a low limit, and there is none")


def _check_ranges(config: Config, entries: Entries) -> None:
    if not config.group.strip():
        raise entries["group"].must_be("a name")
    if not 0.001 <= config.commit_interval <= 10:
        raise entries["commit_interval"].must_be("between 1ms and 10s")
    if config.max_series < 1:
        raise entries["max_series"].must_be("at least 1")
    if config.metrics.max_series < 0:
        raise entries["metrics"].settings()["max_series"].must_be("0 or more")


def _check_topics(config: Config, entries: Entries) -> None:
    uses = {source.topic: "an input" for source in config.inputs}
    # Defaults first, so that a clash is blamed on a line of the file.
    topics = {name: getattr(config, name) for name in _OWN_TOPICS}
    if config.joins or config.repartition_topic is not None:
        topics["repartition_topic"] = config.forward_topic
    for name, topic in sorted(topics.items(), key=lambda each: each[0] in entries):
        if not TOPIC_NAME.fullmatch(topic):
            if name not in entries:
                raise entries["group"].error(f"no topic can be named after this group, so set {name}")
            raise entries[name].must_be(TOPIC_NAME_RULE)
        if topic in uses:
            problem = f"{name} is the same topic as {uses[topic]}; give it one of its own"
            raise entries[name].error(problem) if name in entries else UsageError(problem)
        uses[topic] = name
    if config.incidents_topic == "":
        raise entries["incidents_topic"].must_be(TOPIC_NAME_RULE)
    for topic in config.incident_topics:
        if not TOPIC_NAME.fullmatch(topic):
            raise entries["incidents_topic"].must_be(f"{TOPIC_NAME_RULE}, with room for -commands after it")
        if topic in uses:
            raise entries["incidents_topic"].error(f"incidents need the topic {topic}, which is already {uses[topic]}")


def _check_assets(config: Config, entries: Entries) -> None:
    named: set[str] = set()
    for asset, item in zip(config.assets, entries["assets"].items() if config.assets else (), strict=True):
        if asset.listed and asset.name in named:
            raise item.error(f"the asset {asset.name} is listed twice; give all its tags in one place")
        named.add(asset.name)
