"""Numbers the machines, circles and members of a partition's groups, as the kernels need them."""

from typing import NamedTuple

import msgspec
import numpy as np

from detectors.core.table import grow
from detectors.peers.state import CIRCLE, MACHINE, MEMBER, FleetState
from detectors.reference import Reference


class CircleId(NamedTuple):
    group: str
    mode: str | None
    form: str  # of the channel
    is_own: bool  # whether each machine's own model explains the context, and not the group's


class Enrolled(msgspec.Struct, array_like=True):
    machine: int
    reference: Reference
    members: dict[int, int]  # by circle


class SavedRoll(msgspec.Struct):
    circles: list[CircleId]
    series: dict[bytes, Enrolled]
    spare_machines: list[int]
    spare_members: list[int]
    arrays: list[bytes]
    accepted: dict[int, float] = {}


class Roll:
    def __init__(self) -> None:
        self.state = FleetState(np.zeros(1, CIRCLE), np.zeros(1, MEMBER), np.zeros(1, MACHINE))
        self.member_count = 0
        self.accepted: dict[int, float] = {}  # by member: a difference from its peers that is the new normal
        self._ids: list[CircleId] = []
        self._circles: dict[CircleId, int] = {}
        self._series: dict[bytes, Enrolled] = {}
        self._spare_machines: list[int] = []
        self._spare_members: list[int] = []

    def enrol(self, key: bytes, reference: Reference, circles: list[CircleId]) -> list[int]:
        """Return a series' members in one mode. Under a rule that compares it in another way, it starts again."""
        if key in self._series and not self._suits(self._series[key], reference, circles):
            self.remove(key)
        if key not in self._series:
            machine = self._spare_machines.pop() if self._spare_machines else len(self._series)
            self._series[key] = Enrolled(machine, reference, {})
        return [self._member(self._series[key], self._number_of(circle)) for circle in circles]

    def remove(self, key: bytes) -> None:
        if enrolled := self._series.pop(key, None):
            self.state.machines[enrolled.machine] = 0
            self._spare_machines.append(enrolled.machine)
            self._spare_members += enrolled.members.values()
            for number in enrolled.members.values():
                self.accepted.pop(number, None)

    def accept(self, key: bytes) -> None:
        """From now on, take off a series' values whatever now sets it apart."""
        for number in self._series[key].members.values() if key in self._series else ():
            member = self.state.members[number]
            if member["stage"]:
                self.accepted[number] = self.accepted.get(number, 0.0) + float(member["away"])
                for name in ("value", "last", "before_last", "position"):
                    member[name] -= member["away"]
                member["home"] = member["position"]

    def save(self) -> SavedRoll:
        counts = len(self._circles), self.member_count, len(self._series) + len(self._spare_machines)
        arrays = [array[:count].tobytes() for array, count in zip(self.state, counts, strict=True)]
        return SavedRoll(self._ids, self._series, self._spare_machines, self._spare_members, arrays, self.accepted)

    def load(self, saved: SavedRoll) -> None:
        for circle in saved.circles:
            self._number_of(circle)
        self._series, self.member_count = saved.series, len(saved.arrays[1]) // MEMBER.itemsize
        self._spare_machines, self._spare_members = saved.spare_machines, saved.spare_members
        self.accepted = saved.accepted
        for array, content in zip(self.state, saved.arrays, strict=True):
            rows = np.frombuffer(content, array.dtype)
            grow((array,), len(rows))
            array[: len(rows)] = rows

    def _suits(self, enrolled: Enrolled, reference: Reference, circles: list[CircleId]) -> bool:
        ways = {(each.group, each.form) for each in circles}
        earlier = map(self._ids.__getitem__, enrolled.members)
        return enrolled.reference == reference and all((each.group, each.form) in ways for each in earlier)

    def _number_of(self, circle: CircleId) -> int:
        if circle not in self._circles:
            self._circles[circle] = len(self._ids)
            self._ids.append(circle)
        return self._circles[circle]

    def _member(self, enrolled: Enrolled, circle: int) -> int:
        if circle not in enrolled.members:
            number = enrolled.members[circle] = self._new_member()
            for array, last in zip(self.state, (circle, number, enrolled.machine), strict=True):
                grow((array,), last + 1)
            members = self.state.members
            members[number] = 0
            members["circle"][number], members["machine"][number] = circle, enrolled.machine
        return enrolled.members[circle]

    def _new_member(self) -> int:
        """One that has left may still be in the list of an open round."""
        spare = self._spare_members
        if spare and not self.state.members["is_waiting"][spare[-1]]:
            return spare.pop()
        if spare:
            spare.insert(0, spare.pop())
        self.member_count += 1
        return self.member_count - 1
