"""`tailwatch run`."""

import signal
from typing import Annotated

import typer

from consumer.cli.options import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    BrokersOption,
    ChannelsOption,
    ConfigOption,
    FormatOption,
    HostOption,
    IgnoreOption,
    PortOption,
    TopicsOption,
)
from consumer.cli.signals import stop_on_signal
from consumer.errors import UsageError

LearnFromOption = Annotated[
    str | None,
    typer.Option(
        "--learn-from", metavar="TIME", help="In a new group, first learn from this much history, such as 7d."
    ),
]


def run(
    config: ConfigOption = None,
    brokers: BrokersOption = None,
    topics: TopicsOption = None,
    channels: ChannelsOption = None,
    ignore: IgnoreOption = None,
    format: FormatOption = None,
    learn_from: LearnFromOption = None,
    host: HostOption = DEFAULT_HOST,
    port: PortOption = DEFAULT_PORT,
) -> None:
    """Watch Kafka topics and publish alerts, until SIGTERM or Ctrl-C. A changed config is applied as it runs."""
    stop = stop_on_signal()
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # the config is about to be read anyway

    from msgspec.structs import replace

    from consumer.config.loader import load_config
    from consumer.config.reload import ConfigFile
    from consumer.config.settings import Config

    def load() -> Config:
        settings = load_config(
            config, brokers=brokers, topics=topics or (), channels=channels or (), ignore=ignore or (), format=format
        )
        return settings if learn_from is None else replace(settings, learn_from=_seconds(learn_from))

    config_file = ConfigFile(config, load)
    signal.signal(signal.SIGHUP, lambda *_: config_file.ask_for_reload())
    settings = load()

    from consumer.kafka.service import run_service

    run_service(settings, host=host, port=port, stop=stop, config_file=config_file)


def _seconds(learn_from: str) -> float:
    from consumer.config.durations import parse_duration

    try:
        return parse_duration(learn_from)
    except ValueError as error:
        raise UsageError(f"--learn-from {error}") from None
