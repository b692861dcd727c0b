"""The compiled pass that lets readings in, and notices the series that send none."""

from enum import IntEnum
from typing import NamedTuple

from consumer.state.deadlines import Deadlines, Phase, enter_phase_inline, mark_overdue
from consumer.state.ledger import REFUSED
from consumer.state.timing import advance_clock, is_late, is_set_back
from detectors.core.compiled import Floats, Integers, inlined_kernel, kernel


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
    shifts: Floats  # see `clock_shifts`


@kernel
def admit(deadlines: Deadlines, batch: Arrivals, start: int) -> tuple[int, bool]:
    """Admit readings from `start` on. Return where to go on, and whether some series' timeout ran out first."""
    for reading in range(start, len(batch.series)):
        batch.admissions[reading] = _admit_one(deadlines, batch, reading).value
        now = batch.arrivals[reading]
        if now > deadlines.next_due[0] and mark_overdue(deadlines, now, batch.offsets[reading]):
            return reading + 1, True
    return len(batch.series), False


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
    if is_late(timing, time, arrival) and not (len(batch.shifts) and is_set_back(timing, time, batch.shifts[reading])):
        timing.late_run += 1
        return Admission.LATE
    admission = Admission.RECOVERED if timing.phase == Phase.SILENT else Admission.ADMITTED
    advance_clock(timing, time, arrival, timing.phase != Phase.EXCUSED and timing.phase != Phase.OFFLINE)
    timing.offset = offset
    enter_phase_inline(deadlines, series, Phase.HEARD.value, arrival)
    return admission
