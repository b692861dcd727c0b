"""A round holds the latest reading of each member. Closing it parts what they share from what each has alone."""

from detectors.core.compiled import Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.peers.position import follow, own_share
from detectors.peers.spread import measure_positions, measure_wander, middle_of
from detectors.peers.state import FEWEST, Scratch
from detectors.robust import SIGMA_PER_MEDIAN

STALE = 3.0  # intervals, after which a reading says nothing of the present


@inlined_kernel
def is_over(circle: Record, member: Record, time: float) -> bool:
    """A round ends when one of its members speaks again, provided that most have spoken or are overdue."""
    if not member.is_waiting or time <= member.time or circle.waiting < FEWEST:
        return False
    return bool(2 * circle.waiting > circle.known or time - circle.time > STALE * circle.interval)


@inlined_kernel
def enter(circle: Record, member: Record, number: int) -> None:
    if member.era != circle.era + 1:
        member.era, circle.known = circle.era + 1, circle.known + 1
    if not member.is_waiting:
        member.is_waiting, member.next = True, circle.first
        circle.first, circle.waiting = number + 1, circle.waiting + 1


@kernel
def close_round(circle: Record, members: Records, now: float, scratch: Scratch) -> None:
    present, room = scratch.present[: _gather(circle, members, now, scratch.present)], scratch.room
    if len(present) < FEWEST:
        return
    voters, common = present[: _put_voters_first(members, present)], circle.common
    if len(voters):
        for at, number in enumerate(voters):
            member = members[number]
            room[at] = member.value - member.position - own_share(member, circle.common)
        common = middle_of(room[: len(voters)])
    for number in present:
        follow(circle, members[number], common)
    if len(voters):
        common += _recentre(members, present, voters, room)
    _advance(circle, members, present, common, room)
    measure_wander(circle, members, voters, room)
    measure_positions(circle, members, voters, room)


@inlined_kernel
def _gather(circle: Record, members: Records, now: float, present: Integers) -> int:
    """Empty the round, and list the members whose readings are still fresh."""
    count, is_new_era = 0, 2 * circle.waiting <= circle.known
    if is_new_era:
        circle.era, circle.known = circle.era + 1, circle.waiting
    while circle.first:
        member = members[circle.first - 1]
        if abs(now - member.time) <= STALE * member.interval:
            present[count], count = circle.first - 1, count + 1
        circle.first, member.is_waiting, member.era = member.next, False, circle.era + 1
    circle.waiting = 0
    return count


@inlined_kernel
def _put_voters_first(members: Records, present: Integers) -> int:
    """Members that have parted from the rest have no vote, unless they are the most. Nor have the very new."""
    sound = parted = 0
    for number in present:
        sound += members[number].rounds > 0 and not members[number].stage
        parted += members[number].stage > 0
    count = 0
    for at in range(len(present)):
        member = members[present[at]]
        if member.rounds > 0 and (not member.stage or parted >= sound):
            present[at], present[count], count = present[count], present[at], count + 1
    return count


@inlined_kernel
def _recentre(members: Records, present: Integers, voters: Integers, room: Floats) -> float:
    """Return how far most have moved from their homes, which is common to them and so no part of any position."""
    for at, number in enumerate(voters):
        room[at] = members[number].position - members[number].home
    drift = middle_of(room[: len(voters)])
    for number in present:
        member = members[number]
        member.position, member.change = member.position - drift, member.change - drift
        member.last, member.before_last = member.last - drift, member.before_last - drift
    return drift


@inlined_kernel
def _advance(circle: Record, members: Records, present: Integers, common: float, room: Floats) -> None:
    room = room[: len(present)]
    for at, number in enumerate(present):
        room[at] = members[number].interval
    circle.interval = middle_of(room)
    for at, number in enumerate(present):
        room[at] = members[number].noise
    circle.noise = middle_of(room)
    for at, number in enumerate(present):
        room[at] = abs(members[number].slope)
    circle.slopes = SIGMA_PER_MEDIAN * middle_of(room)
    for at, number in enumerate(present):
        room[at] = members[number].time
    time = middle_of(room)
    circle.span = max(time - circle.time, circle.interval) if circle.compared else circle.interval
    circle.trend = (common - circle.common) / circle.span if circle.span > 0 else 0.0
    circle.time, circle.common, circle.compared = time, common, len(present)
