"""The compiled pass that lets readings in, and notices the series that send none.

Silence is judged by the arrivals of other readings, so being behind on a topic is not silence. It
takes two steps, each half of the series' timeout: a first arrival makes the series overdue, and a
later one confirms it. Neither one wrong timestamp nor the end of a pause in the whole feed can do both.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from consumer.state.ledger import BLOCK, REFUSED, Deadlines
from consumer.state.timing import advance_clock, is_late
from detectors.core.compiled import Floats, Integers, Record, inlined_kernel, kernel


class Phase(IntEnum):
    HEARD = 0
    OVERDUE = 1
    EXCUSED = 2  # overdue during maintenance
    SILENT = 3


class Admission(IntEnum):
    INCLUDED = 0  # a snapshot has it already
    NO_ROOM = 1
    LATE = 2
    ADMITTED = 3
    RECOVERED = 4  # and admitted


class Arrivals(NamedTuple):
    series: Integers
    times: Floats
    arrivals: Floats
    offsets: Integers
    admissions: Integers


@kernel
def admit(deadlines: Deadlines, batch: Arrivals, start: int) -> tuple[int, bool]:
    """Admit readings from `start` on. Return where to go on, and whether some series' timeout ran out first."""
    for reading in range(start, len(batch.series)):
        batch.admissions[reading] = _admit_one(deadlines, batch, reading).value
        now = batch.arrivals[reading]
        if now > deadlines.next_due[0] and _mark_overdue(deadlines, now, batch.offsets[reading]):
            return reading + 1, True
    return len(batch.series), False


@kernel
def silence_limit(timing: Record, ledger: Record) -> float:
    """Return the pause after which a series is silent: infinite while its rhythm is unknown."""
    limit: float = ledger.silent_after if ledger.silent_after > 0 else timing.pause_limit
    return limit if limit > 0 else np.inf


@kernel
def enter_phase(deadlines: Deadlines, series: int, phase: int, now: float) -> None:
    _enter_phase(deadlines, series, phase, now)


@inlined_kernel
def _enter_phase(deadlines: Deadlines, series: int, phase: int, now: float) -> None:
    timing, ledger = deadlines.timing[series], deadlines.ledger[series]
    limit = silence_limit(timing, ledger)
    timeout = limit if limit < np.inf else ledger.expire_after
    timing.phase = phase
    wait = ledger.expire_after if phase == Phase.SILENT else timeout / 2
    timing.due = now + wait
    if phase != Phase.HEARD:
        # Series that stop at about the same time fall due together, which interrupts a batch only once.
        grid = 2.0 ** np.floor(np.log2(wait / 16))
        timing.due = np.ceil(timing.due / grid) * grid
    deadlines.block_due[series // BLOCK] = min(deadlines.block_due[series // BLOCK], timing.due)
    deadlines.next_due[0] = min(deadlines.next_due[0], timing.due)


@inlined_kernel
def _admit_one(deadlines: Deadlines, batch: Arrivals, reading: int) -> Admission:
    series = batch.series[reading]
    if series == REFUSED:
        return Admission.NO_ROOM
    timing, ledger = deadlines.timing[series], deadlines.ledger[series]
    time, arrival, offset = batch.times[reading], batch.arrivals[reading], batch.offsets[reading]
    if offset <= ledger.included:
        return Admission.INCLUDED
    ledger.unsaved_since = min(ledger.unsaved_since, offset)
    if is_late(timing, time, arrival):
        timing.late_run += 1
        return Admission.LATE
    admission = Admission.RECOVERED if timing.phase == Phase.SILENT else Admission.ADMITTED
    advance_clock(timing, time, arrival, timing.phase != Phase.EXCUSED)
    timing.offset = offset
    _enter_phase(deadlines, series, Phase.HEARD.value, arrival)
    return admission


@kernel
def _mark_overdue(deadlines: Deadlines, now: float, offset: int) -> bool:
    """Take the first step for series that are due, and tell whether any is due for a later one."""
    ran_out, next_due = False, np.inf
    for block in range(len(deadlines.block_due)):
        if now > deadlines.block_due[block]:
            block_due = np.inf
            for series in range(block * BLOCK, min((block + 1) * BLOCK, len(deadlines.timing))):
                timing, ledger = deadlines.timing[series], deadlines.ledger[series]
                if timing.readings == 0:
                    continue
                if now > timing.due and offset > ledger.included:
                    ledger.unsaved_since = min(ledger.unsaved_since, offset)
                    if timing.phase == Phase.HEARD:
                        _enter_phase(deadlines, series, Phase.OVERDUE.value, now)
                    else:
                        ran_out = True
                block_due = min(block_due, timing.due)
            deadlines.block_due[block] = block_due
        next_due = min(next_due, deadlines.block_due[block])
    deadlines.next_due[0] = next_due
    return ran_out
