"""The lessons that a joined partition's checkpoint lacks. A restore teaches each again, where it was first taught."""

from collections.abc import Iterable, Iterator

import msgspec

from consumer.model.lessons import Lesson
from consumer.model.outcome import Snapshot
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.section import Section

_KEY = b"\xfflesson/"  # no text begins so


class Taught(msgspec.Struct):
    """Part of the stored format."""

    number: int  # of lessons before it
    position: int  # the first offset that was read after it
    key: str
    lesson: Lesson


_SECTION = Section("lesson", Taught)
_SECTIONS = {_SECTION.name: _SECTION}


class LessonLog:
    def __init__(self) -> None:
        self._stored: dict[int, Taught] = {}
        self._unwritten: list[Snapshot] = []

    def add(self, taught: Taught) -> None:
        self._stored[taught.number] = taught
        self._unwritten.append(
            Snapshot(_KEY + b"%d" % taught.number, encode_record({_SECTION.name: taught}, _SECTIONS))
        )

    def since(self, number: int) -> list[Taught]:
        return [self._stored[each] for each in sorted(self._stored) if each >= number]

    def delete_before(self, number: int) -> None:
        for each in [each for each in self._stored if each < number]:
            del self._stored[each]
            self._unwritten.append(Snapshot(_KEY + b"%d" % each, None))

    def take_snapshots(self) -> list[Snapshot]:
        snapshots, self._unwritten = self._unwritten, []
        return snapshots

    def restore(self, snapshots: Iterable[Snapshot]) -> Iterator[Snapshot]:
        """Load its own records, and yield all others, with any damaged one."""
        for snapshot in snapshots:
            if taught := _taught_in(snapshot):
                self._stored[taught.number] = taught
            else:
                yield snapshot


def _taught_in(snapshot: Snapshot) -> Taught | None:
    if not snapshot.key.startswith(_KEY):
        return None
    try:
        return decode_sections(snapshot.record or b"", _SECTIONS).get(_SECTION.name)
    except CorruptRecordError:
        return None
