"""What Sparkplug's births have declared in one partition.

A restore reads input again from before its latest births. So each birth is kept with its offset for as long as
that can happen, and a message is always read by the birth that came before it.
"""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from consumer.model.outcome import Snapshot
from consumer.model.readings import Presence
from consumer.state.record import CorruptRecordError, decode_sections, encode_record
from consumer.state.section import Section

_PREFIX = b"\xffbirths/"  # of the records' keys. No text begins so


class Declared(NamedTuple):
    name: str
    alias: int | None
    datatype: int


class Catalogue:
    """The metrics of one birth. Births that repeat them share it."""

    def __init__(self, metrics: Iterable[Declared]) -> None:
        self.metrics = tuple(metrics)

    @cached_property
    def names(self) -> dict[int, str]:
        return {metric.alias: metric.name for metric in self.metrics if metric.alias is not None}

    @cached_property
    def datatypes(self) -> dict[str, int]:
        return {metric.name: metric.datatype for metric in self.metrics}


class Birth(NamedTuple):
    offset: int
    session: int | None  # the node's `bdSeq`
    catalogue: Catalogue


# Each birth's offset, session and metrics, which are null where they are those of the one before.
BIRTHS = Section("births", list[tuple[int, int | None, tuple[Declared, ...] | None]])
_SECTIONS = {BIRTHS.name: BIRTHS}
_offset_of = attrgetter("offset")


class Births:
    """A node is `group/node`. Its own births are under a device without a name."""

    def __init__(self) -> None:
        self._nodes: dict[str, dict[str, list[Birth]]] = {}
        self._unsaved: set[tuple[str, str]] = set()
        self.presences: list[Presence] = []  # of the batch that is being decoded

    def add(self, node: str, device: str, offset: int, session: int | None, metrics: Iterable[Declared]) -> None:
        births = self._nodes.setdefault(node, {}).setdefault(device, [])
        place, catalogue = bisect_left(births, offset, key=_offset_of), Catalogue(metrics)
        if place < len(births) and births[place].offset == offset:
            return
        if place and births[place - 1].catalogue.metrics == catalogue.metrics:
            catalogue = births[place - 1].catalogue
        births.insert(place, Birth(offset, session, catalogue))
        self._unsaved.add((node, device))

    def last_before(self, node: str, device: str, offset: int) -> Birth | None:
        births = self._nodes.get(node, {}).get(device, [])
        place = bisect_left(births, offset, key=_offset_of)
        return births[place - 1] if place else None

    def in_force(self, node: str, device: str, offset: int) -> Birth | None:
        """A node's birth ends those of its devices, since it may give their aliases to other metrics."""
        birth, of_node = self.last_before(node, device, offset), self.last_before(node, "", offset)
        return None if birth and of_node and birth.offset < of_node.offset else birth

    def devices_of(self, node: str) -> list[str]:
        return sorted(self._nodes.get(node, ()))

    def snapshots(self, reread_from: int) -> list[Snapshot]:
        """Return what has changed, which must be committed with the offset. No restore starts before `reread_from`."""
        snapshots = []
        for node, device in sorted(self._unsaved):
            births = self._nodes[node][device]
            del births[: max(bisect_left(births, reread_from, key=_offset_of) - 1, 0)]
            body = [
                (offset, session, None if place and catalogue is births[place - 1].catalogue else catalogue.metrics)
                for place, (offset, session, catalogue) in enumerate(births)
            ]
            record = encode_record({BIRTHS.name: body}, _SECTIONS) if births else None
            snapshots.append(Snapshot(_PREFIX + f"{node}/{device}".encode(), record))
        self._unsaved.clear()
        return snapshots

    def restore(self, snapshots: Iterable[Snapshot]) -> list[Snapshot]:
        """Load the records of births, and return all others, with any damaged one."""
        others = []
        for snapshot in snapshots:
            if not (snapshot.key.startswith(_PREFIX) and snapshot.record and self._load(snapshot.key, snapshot.record)):
                others.append(snapshot)
        return others

    def rewind(self, offset: int) -> None:
        """Forget the births from this offset on, which may hold other messages now."""
        for node, devices in self._nodes.items():
            for device, births in devices.items():
                if (place := bisect_left(births, offset, key=_offset_of)) < len(births):
                    del births[place:]
                    self._unsaved.add((node, device))

    def _load(self, key: bytes, record: bytes) -> bool:
        try:
            body = decode_sections(record, _SECTIONS)[BIRTHS.name]
        except (CorruptRecordError, KeyError):
            return False
        node, _, device = key.removeprefix(_PREFIX).decode().rpartition("/")
        catalogue, births = Catalogue(()), []
        for offset, session, metrics in body:
            catalogue = catalogue if metrics is None else Catalogue(metrics)
            births.append(Birth(offset, session, catalogue))
        self._nodes.setdefault(node, {})[device] = births
        return True
