"""What is stored of each machine's incidents, in records beside those of the series. See docs/state.md."""

from collections.abc import Iterable

import msgspec

from consumer.incidents.case import Case, Fault
from consumer.model.outcome import Snapshot
from consumer.model.readings import key_text
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.scheduler import ROOM
from consumer.state.section import Section

_FILE, _UNDO_POINT = b"\xffincidents/", b"\xffundo/"  # of the records' keys. No text begins so


class File(msgspec.Struct):
    case: Case | None = None
    opened: int = 0  # incidents so far
    closed: list[str] = []  # the ids of those that the incidents topic still holds
    # What still lasted when the last one was closed as over, and when to look whether it really is.
    doubts: dict[str, Fault] = {}
    recheck_at: float | None = None
    readings: int = 0  # that its series had had by then

    @property
    def due(self) -> float | None:
        times = (self.case.due if self.case else None, self.recheck_at)
        return min((time for time in times if time is not None), default=None)


_SECTION = Section("incidents", File)
_SECTIONS = {_SECTION.name: _SECTION}


class Files:
    """A file that has changed is saved with the same transaction, since no event is ever published twice."""

    def __init__(self) -> None:
        self.by_key: dict[str, File] = {}
        self.changed: set[str] = set()
        self._undo_points: dict[str, bytes] = {}  # from before each open incident
        self._unsaved_undo_points: dict[str, None] = {}  # these are large, so a flood's take several transactions

    @property
    def has_unsaved(self) -> bool:
        return bool(self.changed or self._unsaved_undo_points)

    def offer_undo_point(self, key: str, undo_point: bytes | None) -> None:
        """An incident keeps its first. A silence brings none, so that may come with a later event."""
        if undo_point and key not in self._undo_points:
            self._undo_points[key] = undo_point
            self._unsaved_undo_points[key] = None

    def take_undo_point(self, key: str) -> bytes | None:
        if undo_point := self._undo_points.pop(key, None):
            self._unsaved_undo_points[key] = None
        return undo_point

    def snapshots(self) -> list[Snapshot]:
        snapshots = [
            Snapshot(_FILE + key.encode(), encode_record({_SECTION.name: self.by_key[key]}, _SECTIONS))
            for key in sorted(self.changed)
        ]
        self.changed.clear()
        room = ROOM
        for key in list(self._unsaved_undo_points):
            if room <= 0:
                break
            del self._unsaved_undo_points[key]
            snapshots.append(Snapshot(_UNDO_POINT + key.encode(), self._undo_points.get(key)))
            room -= len(self._undo_points.get(key, b""))
        return snapshots

    def restore(self, snapshots: Iterable[Snapshot]) -> list[Snapshot]:
        """Load the records of incidents, and return all others, with any damaged one."""
        return [snapshot for snapshot in snapshots if not self._load(*snapshot)]

    def _load(self, key: bytes, record: bytes | None) -> bool:
        if record and key.startswith(_UNDO_POINT):
            self._undo_points[key_text(key.removeprefix(_UNDO_POINT))] = record
            return True
        if not (record and key.startswith(_FILE)):
            return False
        try:
            self.by_key[key_text(key.removeprefix(_FILE))] = decode_sections(record, _SECTIONS)[_SECTION.name]
        except (CorruptRecordError, KeyError):
            return False
        return True
