"""`tailwatch run`."""

from typing import Annotated

import typer

from consumer.cli.options import DEFAULT_HOST, DEFAULT_PORT, BrokersOption, ConfigOption, HostOption, PortOption
from consumer.cli.signals import stop_on_signal

TopicsOption = Annotated[
    list[str] | None, typer.Option("--topic", metavar="NAME", help="A topic to read, or a ^pattern. May be repeated.")
]


def run(
    config: ConfigOption = None,
    brokers: BrokersOption = None,
    topics: TopicsOption = None,
    host: HostOption = DEFAULT_HOST,
    port: PortOption = DEFAULT_PORT,
) -> None:
    """Watch Kafka topics and publish alerts, until SIGTERM or Ctrl-C."""
    stop = stop_on_signal()

    from consumer.config.loader import load_config

    settings = load_config(config, brokers=brokers, topics=topics or ())

    from consumer.kafka.service import run_service

    run_service(settings, host=host, port=port, stop=stop)
