"""`tailwatch inspect`."""

import sys
from typing import Annotated

import typer

from consumer.cli.options import BrokersOption, ChannelsOption, ConfigOption, FormatOption, IgnoreOption, TopicsOption
from consumer.logs import plain_text


def inspect(
    brokers: BrokersOption = None,
    topics: TopicsOption = None,
    config: ConfigOption = None,
    messages: Annotated[int, typer.Option(metavar="N", min=1, help="How many of the newest to sample.")] = 20_000,
    channels: ChannelsOption = None,
    ignore: IgnoreOption = None,
    format: FormatOption = None,
) -> None:
    """Sample a topic, say what it holds, and print a config for it."""
    from consumer.attach.inspection import inspect_topics
    from consumer.attach.proposal import Proposal
    from consumer.config.loader import load_config

    settings = load_config(
        config, brokers=brokers, topics=topics or (), channels=channels or (), ignore=ignore or (), format=format
    )
    inspections = inspect_topics(settings, messages)
    sys.stdout.buffer.write(str(Proposal(config, brokers, inspections)).encode())
    if not sys.stdout.isatty():  # where nobody may read the comments
        for inspection in inspections:
            for warning in (*inspection.losses, *inspection.warnings):
                print(f"warning: {plain_text(warning)}", file=sys.stderr)
