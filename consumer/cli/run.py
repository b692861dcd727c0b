"""`tailwatch run`."""

import signal
import threading
from typing import Annotated

import typer

from consumer.cli.options import DEFAULT_HOST, DEFAULT_PORT, BrokersOption, ConfigOption, HostOption, PortOption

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
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # A handler that set the event itself could deadlock, by interrupting the thread that holds its lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())

    from consumer.config.loader import load_config

    settings = load_config(config, brokers=brokers, topics=topics or ())

    from consumer.kafka.service import run_service

    run_service(settings, host=host, port=port, stop=stop)
