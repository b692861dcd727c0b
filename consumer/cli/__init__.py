"""The `tailwatch` command. A module here imports heavy libraries inside its command, so that help is instant."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from consumer.errors import TailwatchError
from consumer.logs import plain_lines, start_logging

# Each is a function or a group of that name, in a module of that name.
COMMANDS = ("run", "console", "incidents", "replay", "inspect", "check", "demo", "simulate")
INTERRUPTED = 130


def main() -> None:
    """Run the command line, and exit with 0 if done, 1 if failed, or 2 for wrong usage, config or input."""
    start_logging()
    chosen = [name for name in sys.argv[1:2] if name in COMMANDS]
    try:
        try:
            build_app(chosen or COMMANDS)(prog_name="tailwatch")
        finally:
            sys.stdout.flush()
    except TailwatchError as error:
        print(f"error: {plain_lines(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def build_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_tailwatch)
    for name in commands:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tailwatch {version('tailwatch')}")
        raise typer.Exit


def _tailwatch(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Watch Kafka sensor topics for outliers, change points and sensor faults."""
