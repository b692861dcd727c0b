"""Turns what an operator asks for into an action, or says what is wrong with it."""

import time
from uuid import uuid4

import msgspec

from consumer.config.durations import parse_duration, spoken
from consumer.errors import UsageError
from consumer.model.incidents import LONGEST_NAME, LONGEST_NOTE, LONGEST_SHELF, Action, Cause, Verb, moment


class Order(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """`shelve` needs `for`, such as 8h, and `close` a `cause`. Behind a sign-in proxy, `by` is the signed-in user."""

    by: str = ""
    note: str = ""
    cause: Cause | None = None
    duration: str | None = msgspec.field(default=None, name="for")


def action_of(verb: Verb, order: Order) -> Action:
    """Raises UsageError."""
    if not order.by.strip():
        raise UsageError("An action needs the name of whoever takes it, in `by`.")
    for name, text, longest in (("name", order.by, LONGEST_NAME), ("note", order.note, LONGEST_NOTE)):
        if len(text) > longest:
            raise UsageError(f"A {name} may have {longest} characters, and this has {len(text)}.")
    now = time.time()
    until = None if order.duration is None else moment(now + _shelf(order.duration))
    by, note = (text.strip().encode(errors="backslashreplace").decode() for text in (order.by, order.note))
    try:
        return Action(id=uuid4().hex, action=verb, by=by, at=moment(now), note=note, cause=order.cause, until=until)
    except ValueError as error:
        raise UsageError(f"{error}.") from None


def _shelf(duration: str) -> float:
    try:
        seconds = parse_duration(duration)
    except ValueError as error:
        raise UsageError(f"The time to shelve for {error}.") from None
    if not 0 < seconds <= LONGEST_SHELF:
        raise UsageError(f"The time to shelve for must be above zero, and at most {spoken(LONGEST_SHELF)}.")
    return seconds
