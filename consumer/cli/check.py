"""`tailwatch check`."""

from consumer.cli.options import BrokersOption, ConfigOption, TopicsOption
from consumer.errors import UsageError


def check(config: ConfigOption = None, brokers: BrokersOption = None, topics: TopicsOption = None) -> None:
    """Validate a config."""
    if not (config or brokers):
        raise UsageError("Nothing to check. Pass --config, or --brokers and --topic.")

    from consumer.attach.offline import check_offline
    from consumer.config.loader import load_config

    settings = load_config(config, brokers=brokers, topics=topics or ())
    for verdict in check_offline(settings):
        print(verdict)
