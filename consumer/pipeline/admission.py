"""The compiled pass that lets readings in, and notices the series that send none.

Silence is judged by the arrivals of other readings, so being behind on a topic is not silence. It
takes two steps, each half of the series' patience: a first arrival makes the series overdue, and a
later one confirms it. Neither one wrong timestamp nor the end of a pause in the whole feed can do both.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from consumer.pipeline.timing import advance_clock, is_late
from detectors.core.compiled import Floats, Integers, Record, Records, inlined_kernel, kernel

REFUSED = -1  # in place of a series number
SAVED = np.iinfo(np.int64).max  # in place of an offset
BLOCK = 256

# What a worker knows about a series beyond its stored state.
LEDGER = np.dtype(
    [
        ("cohort", np.int64),
        ("row", np.int64),
        ("included", np.int64),  # the last offset that its restored snapshot includes
        ("unsaved_since", np.int64),  # the first offset that its last snapshot lacks
        ("silent_after", np.float64),  # 0: learned
        ("expire_after", np.float64),
    ]
)


class Phase(IntEnum):
    HEARD = 0
    OVERDUE = 1
    EXCUSED = 2  # overdue during maintenance
    SILENT = 3


class Verdict(IntEnum):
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
    verdicts: Integers


class Roster(NamedTuple):
    timing: Records
    ledger: Records
    block_due: Floats  # no series in a block is due before this, so most blocks need no look
    next_due: Floats  # (1,) nor is any series at all


@kernel
def admit(roster: Roster, batch: Arrivals, start: int) -> tuple[int, bool]:
    """Give verdicts from `start` on. Return where to go on, and whether some series' patience ran out first."""
    for reading in range(start, len(batch.series)):
        batch.verdicts[reading] = _judge(roster, batch, reading).value
        now = batch.arrivals[reading]
        if now > roster.next_due[0] and _mark_overdue(roster, now, batch.offsets[reading]):
            return reading + 1, True
    return len(batch.series), False


@kernel
def silence_limit(timing: Record, ledger: Record) -> float:
    """Return the pause after which a series is silent: infinite while its rhythm is unknown."""
    limit: float = ledger.silent_after if ledger.silent_after > 0 else timing.pause_limit
    return limit if limit > 0 else np.inf


@kernel
def enter_phase(roster: Roster, series: int, phase: int, now: float) -> None:
    _enter_phase(roster, series, phase, now)


@inlined_kernel
def _enter_phase(roster: Roster, series: int, phase: int, now: float) -> None:
    timing, ledger = roster.timing[series], roster.ledger[series]
    limit = silence_limit(timing, ledger)
    patience = limit if limit < np.inf else ledger.expire_after
    timing.phase = phase
    wait = ledger.expire_after if phase == Phase.SILENT else patience / 2
    timing.due = now + wait
    if phase != Phase.HEARD:
        # Series that stop at about the same time fall due together, which interrupts a batch only once.
        grid = 2.0 ** np.floor(np.log2(wait / 16))
        timing.due = np.ceil(timing.due / grid) * grid
    roster.block_due[series // BLOCK] = min(roster.block_due[series // BLOCK], timing.due)
    roster.next_due[0] = min(roster.next_due[0], timing.due)


@inlined_kernel
def _judge(roster: Roster, batch: Arrivals, reading: int) -> Verdict:
    series = batch.series[reading]
    if series == REFUSED:
        return Verdict.NO_ROOM
    timing, ledger = roster.timing[series], roster.ledger[series]
    time, arrival, offset = batch.times[reading], batch.arrivals[reading], batch.offsets[reading]
    if offset <= ledger.included:
        return Verdict.INCLUDED
    ledger.unsaved_since = min(ledger.unsaved_since, offset)
    if is_late(timing, time, arrival):
        timing.late_run += 1
        return Verdict.LATE
    verdict = Verdict.RECOVERED if timing.phase == Phase.SILENT else Verdict.ADMITTED
    advance_clock(timing, time, arrival, timing.phase != Phase.EXCUSED)
    timing.offset = offset
    _enter_phase(roster, series, Phase.HEARD.value, arrival)
    return verdict


@kernel
def _mark_overdue(roster: Roster, now: float, offset: int) -> bool:
    """Take the first step for series that are due, and tell whether any is due for a later one."""
    ran_out, next_due = False, np.inf
    for block in range(len(roster.block_due)):
        if now > roster.block_due[block]:
            block_due = np.inf
            for series in range(block * BLOCK, min((block + 1) * BLOCK, len(roster.timing))):
                timing, ledger = roster.timing[series], roster.ledger[series]
                if timing.readings == 0:
                    continue
                if now > timing.due and offset > ledger.included:
                    ledger.unsaved_since = min(ledger.unsaved_since, offset)
                    if timing.phase == Phase.HEARD:
                        _enter_phase(roster, series, Phase.OVERDUE.value, now)
                    else:
                        ran_out = True
                block_due = min(block_due, timing.due)
            roster.block_due[block] = block_due
        next_due = min(next_due, roster.block_due[block])
    roster.next_due[0] = next_due
    return ran_out
