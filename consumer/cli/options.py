"""Options that several commands share, so that each is spelled and explained once."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000
CONSOLE_PORT = 8080

ConfigOption = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings and rules, in YAML.")]
BrokersOption = Annotated[
    str | None, typer.Option("--brokers", metavar="HOST:PORT", help="Kafka's bootstrap servers, separated by commas.")
]
HostOption = Annotated[str, typer.Option("--host", metavar="ADDRESS", help="Where to serve metrics and health.")]
PortOption = Annotated[
    int, typer.Option("--port", metavar="PORT", min=0, max=65535, help="The port for metrics and health; 0 picks one.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one event per line, as JSON, and nothing else.")]
SecondsOption = Annotated[float | None, typer.Option("--seconds", metavar="N", min=0, help="Stop after this long.")]
TopicsOption = Annotated[
    list[str] | None, typer.Option("--topic", metavar="NAME", help="A topic to read, or a ^pattern. May be repeated.")
]
ChannelsOption = Annotated[
    list[str] | None,
    typer.Option("--channels", metavar="NAMES", help="Watch only these: names or patterns, with commas."),
]
IgnoreOption = Annotated[
    list[str] | None,
    typer.Option("--ignore", metavar="NAMES", help="Never watch these: names or patterns, with commas."),
]
FormatOption = Annotated[
    str | None, typer.Option("--format", metavar="NAME", help="The messages' format, where auto cannot tell it.")
]
