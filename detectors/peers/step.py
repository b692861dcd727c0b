"""One channel of one reading: it may close a round, is judged on the last, and joins the next."""

import math

import numpy as np

from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.peers.judgement import judge
from detectors.peers.position import own_share
from detectors.peers.rounds import STALE, close_round, enter, is_over
from detectors.peers.state import FleetState, Scratch

_FINER = 0.9  # a change this much of the resolution is a finer one, and not the same one with a rounding error


@kernel
def compare(state: FleetState, entries: Records, all_terms: Records, scratch: Scratch) -> None:
    """Take the entries in order, and fill in what they lack. The outcome does not depend on how they are batched."""
    for at in range(len(entries)):
        entry = entries[at]
        if entry.member < 0:
            continue
        member, terms = state.members[entry.member], all_terms[entry.terms]
        circle, machine = state.circles[member.circle], state.machines[member.machine]
        if not math.isnan(entry.value):
            if is_over(circle, member, entry.time):
                close_round(circle, state.members, entry.time, scratch)
            if member.is_compared:
                member.is_compared = False
                judge(circle, member, machine, terms, entry.time)
            if _take(member, entry, terms):
                enter(circle, member, entry.member)
        if not math.isnan(entry.signal):
            _take_out_common(circle, member, entry, terms)
        entry.excess, entry.away, entry.calm_at = member.excess, member.away, member.calm_at
        entry.stage, entry.compared = 0, circle.compared
        for stage in range(1, len(machine.members_at)):
            entry.stage = stage if machine.members_at[stage] else entry.stage


@inlined_kernel
def _take(member: Record, entry: Record, terms: Record) -> bool:
    """Keep the reading, and tell whether it is one to compare."""
    if member.readings:
        member.step = _resolution(member.step, abs(entry.raw - member.raw))
        pause = entry.time - member.time
        if pause > 0:
            member.interval, member.pause = min(pause, member.pause) if member.pause else pause, pause
    if not member.readings or entry.time < member.start:
        member.start = entry.time
    member.readings += 1
    member.time, member.value, member.raw = entry.time, entry.value, entry.raw
    is_complete = entry.time - member.start >= terms.seconds and member.readings >= terms.readings
    if terms.waits and not member.has_waited:
        if is_complete:
            member.has_waited, member.start, member.readings = True, entry.time, 1
        return False
    member.is_settled |= is_complete and member.learned >= terms.readings
    return True


@inlined_kernel
def _take_out_common(circle: Record, member: Record, entry: Record, terms: Record) -> None:
    """The common part is carried forward along its trend, or a change in the weather would leak through."""
    if member.signals:
        member.signal_step = _resolution(member.signal_step, abs(entry.signal - member.signal))
    member.signal, member.signals = entry.signal, member.signals + 1
    ahead = entry.time - circle.time
    common = circle.common + (circle.trend * ahead if abs(ahead) <= STALE * circle.span else 0.0)
    common += own_share(member, common)
    if member.signals == 1 or (terms.is_explained and not member.is_settled):  # as the context's own model does
        member.usual += (common - member.usual) / member.signals
    if common != member.usual:
        entry.signal -= (common - member.usual) / entry.scale
        if member.signal_step * 1e12 > abs(entry.signal):  # a coarse sensor must still look like one
            entry.signal = np.rint(entry.signal / member.signal_step) * member.signal_step


@inlined_kernel
def _resolution(step: float, change: float) -> float:
    return change if change > 0 and (step == 0 or change < _FINER * step) else step
