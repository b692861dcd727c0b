"""The checks that need no broker."""

from collections.abc import Iterator

from consumer.attach.check_result import CheckResult
from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.kafka.clients import check_clients
from consumer.kafka.properties import check_properties


def check_offline(config: Config) -> Iterator[CheckResult]:
    """Raise UsageError for whatever `run` would refuse, but for what its flags can still supply."""
    check_properties(config.kafka | {"bootstrap.servers": "unused"})
    check_clients(config)
    for source in config.inputs:
        Decoder(source, source.topic)  # a format may need an extra that is not installed
    yield CheckResult("ok", "The config is valid")
    if not (config.kafka.get("bootstrap.servers") or config.kafka.get("metadata.broker.list")):
        yield CheckResult("note", "It names no brokers, so `run` needs --brokers")
    if not config.inputs:
        yield CheckResult("note", "It names no inputs, so `run` needs --topic")
    for rule in config.rules:
        yield CheckResult("ok", f"Keys that match {rule.match}: {', '.join(each.name for each in rule.detectors)}")
