"""The incidents of one partition's machines: events open them, and commands and time move them on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import msgspec

from consumer.incidents.case import ENDINGS, Case, entry_of
from consumer.incidents.files import File, Files
from consumer.model.events import identifier
from consumer.model.incidents import Answer, Cause, Command, Entry, Incident, already_closed, moment, unknown
from consumer.model.lessons import Lesson
from consumer.model.outcome import Outcome, Snapshot
from consumer.pipeline.pipeline import Pipeline

Teach = Callable[[str, Lesson], None]  # by key. It must see to it that the lesson is saved with the next transaction

_KEPT = 10  # closed incidents of each machine
_RECHECK = 600.0  # seconds that a condition is given to clear, once its incident is closed as over
_COMMANDS_AT_ONCE, _TIMERS_AT_ONCE = 200, 2000  # in one transaction


@dataclass(slots=True)
class Paperwork:
    """It must be committed together with the events so far, and with the series' snapshots that are due."""

    incidents: dict[str, bytes | None] = field(default_factory=dict)  # JSON by id. None deletes one
    answers: list[Answer] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)
    opened: int = 0

    def __bool__(self) -> bool:
        return bool(self.incidents or self.answers or self.snapshots)


class Desk:
    def __init__(self, group: str, pipeline: Pipeline, teach: Teach) -> None:
        self._teach = teach
        self._group = group
        self._pipeline = pipeline
        self._files = Files()
        self._timers: dict[str, float] = {}
        self._paperwork = Paperwork()
        self._changed: dict[str, Incident] = {}

    @property
    def has_paperwork(self) -> bool:
        return self._files.has_unsaved or bool(self._paperwork)

    @property
    def takes_commands(self) -> bool:
        """False while the next transaction is full."""
        return len(self._paperwork.answers) < _COMMANDS_AT_ONCE

    def open_incidents(self) -> Iterator[Incident]:
        return (file.case.incident for file in self._files.by_key.values() if file.case)

    def restore(self, snapshots: Iterable[Snapshot]) -> list[Snapshot]:
        """Load its own records, and return all others. Call `on_loaded` after the last."""
        return self._files.restore(snapshots)

    def on_loaded(self) -> None:
        self._timers = {key: file.due for key, file in self._files.by_key.items() if file.due is not None}

    def on_events(self, outcome: Outcome, now: float) -> None:
        """Call only with events that will be published."""
        for event in outcome.events:
            file, entry = self._files.by_key.get(event.key), entry_of(event)
            case = file and file.case
            if file and event.kind in ENDINGS and file.doubts.pop(event.incident, None):
                self._files.changed.add(event.key)
            if event.kind in ENDINGS and not (case and event.incident in case.faults):
                continue
            if case and any(known.id == event.id for known in case.incident.events):
                continue  # delivered again, or read again after a rewind
            case = case or self._open(event.key, entry, event.onset, now)
            self._files.offer_undo_point(event.key, outcome.undo_points.get(event.id))
            case.on_event(entry, event.incident, outcome.patterns.get(event.id), now)
            self._file(event.key, now)

    def on_command(self, command: Command, now: float) -> None:
        """A command that comes again is answered again, and changes nothing."""
        file, action = self._files.by_key.get(command.key, File()), command.action
        answer = Answer(group=self._group, command=action.id)
        if file.case and file.case.incident.id == command.incident:
            incident = file.case.incident
            if all(earlier.id != action.id for earlier in incident.actions):
                file.case.on_action(action, now)
                self._file(command.key, now)
            answer = msgspec.structs.replace(answer, state=incident.state)
        elif command.incident in file.closed:
            answer = msgspec.structs.replace(answer, refusal=already_closed(command.incident), state="closed")
        else:
            answer = msgspec.structs.replace(answer, refusal=unknown(command.incident))
        self._paperwork.answers.append(answer)

    def on_time(self, now: float) -> None:
        """Call only while the machines' readings are up to date."""
        for key in [key for key, due in self._timers.items() if due <= now][:_TIMERS_AT_ONCE]:
            file = self._files.by_key[key]
            if file.recheck_at is not None and file.recheck_at <= now:
                self._recheck(key, file, now)
            elif file.case:
                file.case.on_time(now)
            self._file(key, now)

    def take_paperwork(self) -> Paperwork:
        paperwork, self._paperwork = self._paperwork, Paperwork()
        changed = {id: msgspec.json.encode(incident) for id, incident in self._changed.items()}
        paperwork.incidents, paperwork.snapshots = changed | paperwork.incidents, self._files.snapshots()
        self._changed.clear()
        return paperwork

    def _open(self, key: str, entry: Entry, onset: str, now: float) -> Case:
        file, pipeline = self._files.by_key.setdefault(key, File()), self._pipeline
        file.opened += 1
        incident = Incident(
            id=identifier(self._group, entry.id, file.opened),
            key=key,
            severity=entry.severity,
            headline=entry,
            onset=onset,
            opened=moment(now),
            updated=moment(now),
            group=self._group,
            topic=pipeline.topic,
            partition=pipeline.partition,
        )
        file.case = Case(incident)
        self._paperwork.opened += 1
        return file.case

    def _file(self, key: str, now: float) -> None:
        """Call after every change."""
        file = self._files.by_key[key]
        if case := file.case:
            self._changed[case.incident.id] = case.incident
            if case.incident.state == "closed":
                self._put_away(key, file, case, case.incident.cause, now)
        self._files.changed.add(key)
        self._timers.pop(key, None)
        if file.due is not None:
            self._timers[key] = file.due

    def _put_away(self, key: str, file: File, case: Case, cause: Cause | None, now: float) -> None:
        closed = [*file.closed, case.incident.id]
        file.case, file.closed = None, closed[-_KEPT:]
        self._paperwork.incidents.update(dict.fromkeys(closed[:-_KEPT]))
        undo_point = self._files.take_undo_point(key)
        if cause:
            self._teach(key, Lesson(cause, case.onset, case.patterns, undo_point))
        if cause in ("repaired", "fault") and case.faults and (status := self._pipeline.status(key)):
            file.doubts, file.recheck_at, file.readings = file.doubts | case.faults, now + _RECHECK, status.readings

    def _recheck(self, key: str, file: File, now: float) -> None:
        """A condition raises no second event for lasting, so without this one would be left with no incident."""
        status = self._pipeline.status(key)
        if status and status.state != "silent" and (status.running is False or status.readings == file.readings):
            file.recheck_at = now + _RECHECK  # it has had no chance to clear
            return
        doubts, file.doubts, file.recheck_at = file.doubts, {}, None
        if status:
            lasting = {status.state, *(condition.kind for condition in status.conditions)}  # `silent` is a state
            for episode, fault in doubts.items():
                if fault.entry.kind in lasting and not (file.case and episode in file.case.faults):
                    case = file.case or self._open(key, fault.entry, fault.entry.timestamp, now)
                    case.on_event(fault.entry, episode, fault.pattern, now)
