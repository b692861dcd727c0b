"""When each series is next due to have sent something.

Silence is judged by the arrivals of other readings, so being behind on a topic is not silence. It
takes two steps, each half of the series' timeout: a first arrival makes the series overdue, and a
later one confirms it. Neither one wrong timestamp nor the end of a pause in the whole feed can do both.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel

BLOCK = 256  # series


class Phase(IntEnum):
    HEARD = 0
    OVERDUE = 1
    EXCUSED = 2  # overdue during maintenance
    SILENT = 3
    OFFLINE = 4  # its source has said that it is gone, and that was reported once for all its series


class Deadlines(NamedTuple):
    timing: Records
    ledger: Records
    block_due: Floats  # no series in a block is due before this, so most blocks need no look
    next_due: Floats  # (1,) nor is any series at all


@kernel
def silence_limit(timing: Record, ledger: Record) -> float:
    """Return the pause after which a series is silent: infinite while its rhythm is unknown."""
    limit: float = ledger.silent_after if ledger.silent_after > 0 else timing.pause_limit
    return limit if limit > 0 else np.inf


@kernel
def enter_phase(deadlines: Deadlines, series: int, phase: int, now: float) -> None:
    enter_phase_inline(deadlines, series, phase, now)


@inlined_kernel
def enter_phase_inline(deadlines: Deadlines, series: int, phase: int, now: float) -> None:
    timing, ledger = deadlines.timing[series], deadlines.ledger[series]
    timing.phase = phase
    wait = _length_of_phase(timing, ledger)
    timing.due = now + wait
    if phase != Phase.HEARD:
        # Series that stop at about the same time fall due together, which interrupts a batch only once.
        grid = 2.0 ** np.floor(np.log2(wait / 16))
        timing.due = np.ceil(timing.due / grid) * grid
    deadlines.block_due[series // BLOCK] = min(deadlines.block_due[series // BLOCK], timing.due)
    deadlines.next_due[0] = min(deadlines.next_due[0], timing.due)


@inlined_kernel
def _length_of_phase(timing: Record, ledger: Record) -> float:
    limit = silence_limit(timing, ledger)
    timeout = limit if limit < np.inf else ledger.expire_after
    return float(ledger.expire_after if timing.phase >= Phase.SILENT else timeout / 2)


@kernel
def change_timeouts(timing: Record, ledger: Record, silent_after: float, expire_after: float) -> None:
    """Move the present deadline as if the phase had begun under these settings."""
    earlier = _length_of_phase(timing, ledger)
    ledger.silent_after, ledger.expire_after = silent_after, expire_after
    timing.due += _length_of_phase(timing, ledger) - earlier


@kernel
def mark_overdue(deadlines: Deadlines, now: float, offset: int) -> bool:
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
                        enter_phase_inline(deadlines, series, Phase.OVERDUE.value, now)
                    else:
                        ran_out = True
                block_due = min(block_due, timing.due)
            deadlines.block_due[block] = block_due
        next_due = min(next_due, deadlines.block_due[block])
    deadlines.next_due[0] = next_due
    return ran_out
