"""`tailwatch incidents`: the console's actions from a shell. It needs only Kafka."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

from consumer.cli.options import BrokersOption, ConfigOption
from consumer.errors import TailwatchError, UsageError
from consumer.logs import plain_text
from consumer.model.incidents import Cause, Verb, unknown

if TYPE_CHECKING:
    from consumer.console.room import ControlRoom

_PATIENCE = 60.0  # seconds, which outlasts the takeover from a dead worker

Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="As `tailwatch incidents list` shows them.")]
NoteOption = Annotated[str, typer.Option("--note", metavar="TEXT", help="What you saw or did.")]
ByOption = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who acts, if not the logged-in user.")]

incidents = typer.Typer(no_args_is_help=True, help="List incidents, and acknowledge, shelve or close them.")


@incidents.command("list")
def list_incidents(
    config: ConfigOption = None,
    brokers: BrokersOption = None,
    json: Annotated[bool, typer.Option("--json", help="Print one incident per line, as JSON.")] = False,
    closed_too: Annotated[bool, typer.Option("--all", help="List the closed ones too.")] = False,
) -> None:
    """List the open incidents, the most urgent first."""
    with _room(config, brokers) as room:
        found = room.queue("all" if closed_too else "open", slice(None)).incidents
    if json:
        sys.stdout.buffer.writelines(msgspec.json.encode(each) + b"\n" for each in found)
        return
    keys = [plain_text(each.key) for each in found]
    width = min(max(map(len, keys), default=0), 40)
    for each, key in zip(found, keys, strict=True):
        opened, summary = f"{each.opened:%Y-%m-%d %H:%M}Z", plain_text(each.headline.summary)
        print(f"{each.id}  {each.severity:8}  {each.state:14}  {opened}  {key:{width}}  {summary}")
    if not found:
        print("No incidents." if closed_too else "No open incidents.", file=sys.stderr)


@incidents.command()
def show(
    id: Annotated[str, typer.Argument(metavar="ID")], config: ConfigOption = None, brokers: BrokersOption = None
) -> None:
    """Print an incident as JSON, with its events and what operators did."""
    with _room(config, brokers) as room:
        incident = room.board.incident(id)
    if incident is None:
        raise UsageError(unknown(id))
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(incident)) + b"\n")


@incidents.command()
def ack(
    ids: Ids, note: NoteOption = "", by: ByOption = None, config: ConfigOption = None, brokers: BrokersOption = None
) -> None:
    """Say that an incident has been seen."""
    _act("ack", ids, config, brokers, by, note=note)


@incidents.command()
def shelve(
    ids: Ids,
    duration: Annotated[str, typer.Option("--for", metavar="TIME", help="How long, such as 8h.")],
    note: NoteOption = "",
    by: ByOption = None,
    config: ConfigOption = None,
    brokers: BrokersOption = None,
) -> None:
    """Set an incident aside for a time."""
    _act("shelve", ids, config, brokers, by, note=note, duration=duration)


@incidents.command()
def close(
    ids: Ids,
    cause: Annotated[Cause, typer.Option("--cause", help="What it was. The machine's models learn from this.")],
    note: NoteOption = "",
    by: ByOption = None,
    config: ConfigOption = None,
    brokers: BrokersOption = None,
) -> None:
    """End an incident."""
    _act("close", ids, config, brokers, by, note=note, cause=cause)


def _act(verb: Verb, ids: list[str], config: Path | None, brokers: str | None, by: str | None, **details: Any) -> None:
    from consumer.console.actions import Order, action_of

    action = action_of(verb, Order(by=_user() if by is None else by, **details))
    with _room(config, brokers) as room:
        receipts = room.act(ids, action, _PATIENCE)
    for receipt in receipts:
        if receipt.result == "applied":
            print(f"{receipt.incident} is {receipt.state}")
    if failures := [receipt for receipt in receipts if receipt.result != "applied"]:
        kind = TailwatchError if any(each.result == "pending" for each in failures) else UsageError
        raise kind("\n".join(str(each.message) for each in failures))


def _user() -> str:
    with suppress(KeyError, OSError):  # a container's user often has no name
        return getpass.getuser()
    raise UsageError("Cannot tell who you are. Pass --by NAME.")


@contextmanager
def _room(config: Path | None, brokers: str | None) -> Iterator["ControlRoom"]:
    from consumer.config.loader import load_config
    from consumer.console.room import ControlRoom

    room = ControlRoom(load_config(config, brokers=brokers))
    with room.link.following():
        room.link.await_current()
        yield room
