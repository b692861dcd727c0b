"""`tailwatch simulate`"""

import logging
from pathlib import Path
from typing import Annotated

import typer

from consumer.cli.options import BrokersOption, ConfigOption, SecondsOption
from consumer.cli.signals import stop_on_signal
from consumer.errors import UsageError

log = logging.getLogger(__name__)


def simulate(
    brokers: BrokersOption = None,
    topic: Annotated[str, typer.Option("--topic", metavar="NAME", help="Where the readings go.")] = "sensors",
    config: ConfigOption = None,
    seconds: SecondsOption = None,
    file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Instead, write ten weeks of a pump that wears out. A .wav gets a failing bearing."
        ),
    ] = None,
) -> None:
    """Write the demo's plant to any broker, faults included, or a sample file."""
    if file is not None:
        if brokers or config or seconds is not None:
            raise UsageError("--file writes no topic, so it takes no --brokers, --config or --seconds.")
        from consumer.demo.sample import write_sample

        print(write_sample(file))
        return

    from consumer.config.loader import load_config
    from consumer.demo.feed import Feed

    if topic.startswith("^"):
        raise UsageError("--topic must be a name here, not a pattern.")
    kafka = load_config(config, brokers=brokers, topics=[topic]).kafka
    if "bootstrap.servers" not in kafka:
        raise UsageError("Name the brokers, with --brokers or with bootstrap.servers in the config's kafka section.")
    feed = Feed(kafka, topic)
    feed.connect()
    log.info("Writing to %s: some healthy history, then live readings", topic)
    feed.run(stop_on_signal(), lambda story: log.info("In the plant, %s", story), seconds)
