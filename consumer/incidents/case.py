"""One machine's incident, and what moves it between the states of ISA-18.2."""

from datetime import datetime
from typing import TypeVar

import msgspec

from consumer.model.events import SEVERITIES, Event, Severity
from consumer.model.incidents import Action, Cause, Entry, Incident, moment
from consumer.model.lessons import Pattern

Item = TypeVar("Item")

ENDINGS = ("cleared", "recovered")
_LAPSE = 86400.0  # seconds after its last event at which an incident of mere outliers closes by itself
_MOST_EVENTS, _MOST_ACTIONS, _MOST_PATTERNS = 20, 50, 32
_LONGEST_SUMMARY = 1000


class Fault(msgspec.Struct, array_like=True):
    """Something that lasts: a condition, a silence, a stuck sensor or a change."""

    entry: Entry
    pattern: Pattern | None


class Case(msgspec.Struct):
    """An open incident, with what only the worker needs of it. Part of the stored format."""

    incident: Incident
    faults: dict[str, Fault] = {}  # by their events' `incident`, or by what changed
    patterns: list[Pattern] = []
    lapses_at: float | None = None

    @property
    def due(self) -> float | None:
        """When `on_time` will have something to do."""
        until = self.incident.shelved_until
        return until.timestamp() if until else self.lapses_at

    def on_event(self, entry: Entry, episode: str, pattern: Pattern | None, now: float) -> None:
        incident = self.incident
        incident.updated, incident.event_count = moment(now), incident.event_count + 1
        incident.events = _first_and_latest([*incident.events, entry], _MOST_EVENTS)
        if pattern and not any(each.covers(pattern) for each in self.patterns):
            self.patterns = _first_and_latest([*self.patterns, pattern], _MOST_PATTERNS)
        if self._ends_fault(entry, episode, pattern):
            incident.returned = not self.faults
            self._close_if_seen_and_over(now)
            return
        if entry.kind != "outlier":
            self._add_fault(entry, episode, pattern)
            incident.returned = False
        self.lapses_at = None if self.faults or incident.returned else now + _LAPSE
        self._grade(entry)

    def on_action(self, action: Action, now: float) -> None:
        incident = self.incident
        incident.updated, incident.actions = moment(now), [*incident.actions, action][-_MOST_ACTIONS:]
        incident.state, incident.shelved_until = "shelved" if action.until else "acknowledged", action.until
        if action.cause:
            self._close(now, action.cause)
        else:
            self._close_if_seen_and_over(now)

    def on_time(self, now: float) -> None:
        incident = self.incident
        if incident.shelved_until and not incident.returned:
            incident.updated, incident.state, incident.shelved_until = moment(now), "unacknowledged", None
        else:
            self._close(now)

    def _ends_fault(self, entry: Entry, episode: str, pattern: Pattern | None) -> bool:
        if entry.kind in ENDINGS:
            self.faults.pop(episode, None)
            return True
        change = self.faults.get(_subject(pattern)) if entry.kind == "change_point" and pattern else None
        if change and change.pattern and pattern and change.pattern.is_undone_by(pattern):
            del self.faults[_subject(pattern)]
            return True
        return False

    def _add_fault(self, entry: Entry, episode: str, pattern: Pattern | None) -> None:
        if pattern and entry.kind in ("change_point", "stuck"):  # these have no ending event to be matched with
            episode = _subject(pattern)
            if (earlier := self.faults.get(episode)) and earlier.pattern:
                pattern = msgspec.structs.replace(pattern, before=earlier.pattern.before)
        self.faults[episode] = Fault(entry, pattern)

    def _grade(self, entry: Entry) -> None:
        """Worse news must be acknowledged again. Only critical news takes an incident off the shelf."""
        incident, rank = self.incident, SEVERITIES.index
        if _weight(entry) >= _weight(incident.headline):
            incident.headline = entry
        if rank(entry.severity) > rank(incident.severity):
            incident.severity = entry.severity
            if incident.state != "shelved" or entry.severity == "critical":
                incident.state, incident.shelved_until = "unacknowledged", None

    def _close_if_seen_and_over(self, now: float) -> None:
        if self.incident.returned and self.incident.state == "acknowledged":
            self._close(now)

    def _close(self, now: float, cause: Cause | None = None) -> None:
        incident = self.incident
        incident.state, incident.cause, incident.shelved_until = "closed", cause, None
        incident.updated = incident.closed = moment(now)

    @property
    def onset(self) -> float:
        return datetime.fromisoformat(self.incident.onset).timestamp()


def entry_of(event: Event) -> Entry:
    unrated: Severity = "info" if event.kind in ("outlier", *ENDINGS) else "warning"
    channel = event.blamed.name if event.blamed else None
    return Entry(
        event.id, event.kind, event.severity or unrated, event.timestamp, channel, event.summary[:_LONGEST_SUMMARY]
    )


def _weight(entry: Entry) -> tuple[int, bool]:
    """Of equally grave events, one that names the trouble tells more than a change does."""
    return SEVERITIES.index(entry.severity), entry.kind not in ("outlier", "change_point")


def _subject(pattern: Pattern) -> str:
    return repr((pattern.detector, pattern.channel, pattern.mode, pattern.aspect))


def _first_and_latest(items: list[Item], most: int) -> list[Item]:
    return items if len(items) <= most else [items[0], *items[1 - most :]]
