"""`tailwatch check`."""

from itertools import chain
from typing import Annotated

import typer

from consumer.cli.options import BrokersOption, ConfigOption, TopicsOption
from consumer.errors import TailwatchError, UsageError


def check(
    config: ConfigOption = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Check brokers, topics and rights too. This changes nothing.")
    ] = False,
    brokers: BrokersOption = None,
    topics: TopicsOption = None,
) -> None:
    """Validate a config, and with --connect the cluster that it names."""
    if not (config or brokers):
        raise UsageError("Nothing to check. Pass --config, or --brokers and --topic.")

    from consumer.attach.connected import check_connected
    from consumer.attach.offline import check_offline
    from consumer.config.loader import load_config
    from consumer.files.hints import plural

    settings = load_config(config, brokers=brokers, topics=topics or ())
    failures = 0
    for result in chain(check_offline(settings), check_connected(settings) if connect else ()):
        print(result, flush=True)
        failures += result.mark == "FAIL"
    if failures:
        raise TailwatchError(f"{plural(failures, 'check')} failed.")
