"""Incidents as their topic holds them, and the commands with which operators work them. See docs/incidents.md."""

from datetime import UTC, datetime
from typing import Annotated, Literal, get_args

import msgspec

from consumer.model.events import Severity

State = Literal["unacknowledged", "acknowledged", "shelved", "closed"]
OPEN_STATES: tuple[State, ...] = get_args(State)[:-1]
Cause = Literal["repaired", "new-normal", "fault", "false-alarm"]
Verb = Literal["ack", "shelve", "close"]

LONGEST_NOTE, LONGEST_NAME = 2000, 200  # characters
LONGEST_SHELF = 90 * 86400.0


class Entry(msgspec.Struct, frozen=True, gc=False):
    """An event, as much of it as an operator reads. The alerts topic has the rest, under the same id."""

    id: str
    kind: str
    severity: Severity
    timestamp: str
    channel: str | None  # the one most to blame
    summary: str


class Action(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What an operator did."""

    id: Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]
    action: Verb
    by: Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]
    at: Annotated[datetime, msgspec.Meta(tz=True)]
    note: Annotated[str, msgspec.Meta(max_length=LONGEST_NOTE)] = ""
    cause: Cause | None = None  # of `close`
    until: Annotated[datetime, msgspec.Meta(tz=True)] | None = None  # of `shelve`

    def __post_init__(self) -> None:
        if (self.action == "close") != (self.cause is not None):
            raise ValueError("close needs a cause, and no other action takes one")
        if (self.action == "shelve") != (self.until is not None):
            raise ValueError("shelve needs a time, and no other action takes one")


class IncidentSummary(msgspec.Struct, kw_only=True):
    """`onset` is on the machine's clock, and all other times on the worker's."""

    id: str
    key: str
    severity: Severity  # the highest of its events
    state: State = "unacknowledged"
    returned: bool = False  # whether all that lasted has ended: ISA-18.2's "returned to normal"
    headline: Entry  # the gravest and most telling of its events
    onset: str
    opened: datetime
    updated: datetime
    shelved_until: datetime | None = None
    closed: datetime | None = None
    cause: Cause | None = None  # none if it ended by itself
    event_count: int = 0
    group: str
    topic: str  # with the partition, where its machine is judged
    partition: int


class Incident(IncidentSummary, kw_only=True):
    """Part of the stored format."""

    events: list[Entry] = []  # the first, and the latest
    actions: list[Action] = []  # the latest


class Request(msgspec.Struct, frozen=True, kw_only=True, tag_field="type", tag=str.lower):
    """A record of the commands topic. Every worker reads them all, and heeds those for its group."""

    group: str


class Command(Request, frozen=True, kw_only=True):
    """It is pending until its answer follows it in the topic."""

    incident: str
    topic: str
    partition: int
    key: str
    action: Action


class Answer(Request, frozen=True, kw_only=True):
    """Committed together with what the command changed."""

    command: str  # its action's id
    refusal: str | None = None
    state: State | None = None  # of the incident afterwards


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)


def unknown(incident: str) -> str:
    return f"There is no incident {incident}."


def already_closed(incident: str) -> str:
    return f"Incident {incident} is already closed."
