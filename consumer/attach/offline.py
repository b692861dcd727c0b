"""The checks that need no broker."""

from collections.abc import Iterator

from confluent_kafka import Consumer, Producer
from msgspec.structs import replace

from consumer.attach.check_result import CheckResult
from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.kafka.clients import Clients
from consumer.kafka.properties import check_properties, member_properties, producer_properties

_NOWHERE = {"bootstrap.servers": "", "metadata.broker.list": "", "log_level": "0"}


def check_offline(config: Config) -> Iterator[CheckResult]:
    """Raise UsageError for whatever `run` would refuse, but for what its flags can still supply."""
    _check_kafka_properties(config)
    for source in config.inputs:
        Decoder(source, source.topic)  # a format may need an extra that is not installed
    yield CheckResult("ok", "The config is valid")
    if not (config.kafka.get("bootstrap.servers") or config.kafka.get("metadata.broker.list")):
        yield CheckResult("note", "It names no brokers, so `run` needs --brokers")
    if not config.inputs:
        yield CheckResult("note", "It names no inputs, so `run` needs --topic")
    for rule in config.rules:
        yield CheckResult("ok", f"Keys that match {rule.match}: {', '.join(each.name for each in rule.detectors)}")


def _check_kafka_properties(config: Config) -> None:
    """Only librdkafka can judge its properties, so make clients that have nowhere to connect to."""
    config = replace(config, kafka=config.kafka | {"bootstrap.servers": "unused"})
    check_properties(config.kafka)
    clients = Clients()
    clients.create(Consumer, member_properties(config) | _NOWHERE).close()
    clients.create(Producer, producer_properties(config) | _NOWHERE)
