"""How far sound members differ: each from its own home, and from one another."""

import math

from detectors.core.compiled import Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.peers.state import FEWEST, FIRST_ROUNDS, RIPE_ROUNDS
from detectors.robust import SIGMA_PER_MEDIAN, select

_EFFICIENCY = 0.37  # of a median of sizes, as against a standard deviation
_SHORTEST_MEMORY = 400  # rounds: some twenty independent looks at each member
_ODD_GROUPS = 0.1  # a bound on the share of sound groups in which one member seems to stand apart


@kernel
def middle_of(values: Floats) -> float:
    """Return the median, which of an even number lies between two. It reorders `values`."""
    upper = select(values, len(values) // 2)
    return upper if len(values) % 2 else (upper + select(values, len(values) // 2 - 1)) / 2


@inlined_kernel
def students_limit(squared_normal: float, freedom: float) -> float:
    """Return the t that is as rare as a normal score, after Wallace. See `detectors.health.excess`."""
    return math.sqrt(freedom * math.expm1(min(squared_normal / (freedom - 0.5), 100.0)))


@inlined_kernel
def apart_limit(count: int, freedom: float) -> float:
    """Return by how many standard deviations one of this many positions may differ from the rest."""
    return students_limit(2 * math.log(count / _ODD_GROUPS), freedom)


@inlined_kernel
def _sigma_of(sizes: Floats) -> float:
    """The sizes are distances from their own median, which makes few of them too small."""
    return SIGMA_PER_MEDIAN * middle_of(sizes) * len(sizes) / (len(sizes) - 1)


@kernel
def measure_wander(circle: Record, members: Records, voters: Integers, room: Floats) -> None:
    count, memory = 0, _SHORTEST_MEMORY
    for number in voters:
        member = members[number]
        if member.rounds >= RIPE_ROUNDS:
            room[count], count, memory = abs(member.position - member.home), count + 1, max(memory, member.learned)
    if count < FEWEST:
        circle.spread = circle.wander
        return
    wander, count = _sigma_of(room[:count]), 0
    for number in voters:
        if members[number].rounds >= RIPE_ROUNDS:
            room[count], count = abs(members[number].change), count + 1
    circle.rounds = min(circle.rounds + 1, memory)
    circle.wander += (wander - circle.wander) / circle.rounds
    circle.pace += (_sigma_of(room[:count]) - circle.pace) / circle.rounds
    circle.spread = max(circle.wander, wander)
    looks = circle.rounds * min((circle.pace / circle.wander) ** 2 / 2, 1.0) if circle.wander > 0 else circle.rounds
    circle.freedom = _EFFICIENCY * (count - 1) * (1 + looks)


@kernel
def measure_positions(circle: Record, members: Records, voters: Integers, room: Floats) -> None:
    """A median finds those that are far out, so that they hide neither each other nor a third."""
    count = 0
    for number in voters:
        if members[number].rounds >= FIRST_ROUNDS:
            room[count], count = members[number].position, count + 1
    circle.counted, circle.sum, circle.squares = 0, 0.0, 0.0
    if count < FEWEST:
        return
    circle.centre = middle_of(room[:count])
    for at in range(count):
        room[at] = abs(room[at] - circle.centre)
    reach = _sigma_of(room[:count]) * apart_limit(count, 1 + _EFFICIENCY * (count - 1))
    for number in voters:
        member = members[number]
        distance = member.position - circle.centre
        if member.rounds >= FIRST_ROUNDS and abs(distance) <= reach + member.step:
            member.is_counted, circle.counted = True, circle.counted + 1
            circle.sum, circle.squares = circle.sum + distance, circle.squares + distance**2
