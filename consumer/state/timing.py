"""Each series' clock and rhythm: which readings are late, and how long a pause is too long."""

import math

import numpy as np

from detectors.core.compiled import Record, inlined_kernel
from detectors.core.local_time import DAY

# Part of the stored format.
TIMING = np.dtype(
    [
        ("readings", "<i8"),
        ("born", "<f8"),  # time of the first reading
        ("latest", "<f8"),  # time of the last reading
        ("heard", "<f8"),  # its arrival
        ("offset", "<i8"),  # its offset
        ("before_leap", "<f8"),  # the time to return to if the last leap was a mistake
        ("doubts", "<i8"),  # readings left that can show it was
        ("late_run", "<i8"),  # late readings in a row
        ("gaps", "<i8"),  # how many have been learned
        ("usual_gap", "<f8"),
        ("longest_gap", "<f8"),  # a maximum that fades
        ("log_gap", "<f8"),  # the mean logarithm
        ("log_gap_excess", "<f8"),  # its variance, judged by the gaps above the mean
        ("pause_limit", "<f8"),  # 0 until enough gaps are known
        ("phase", "<i8"),
        ("due", "<f8"),  # when the phase ends, unless a reading comes
        ("silent_since", "<f8"),
    ]
)

_LEAP_GAPS, _SHORTEST_LEAP, _DOUBTS = 20, 60.0, 10
_FAR = 28 * DAY  # no buffer or delay explains a step this long, so the clock is suspect
_FAR_DOUBT, _FINEST_GAP = 2 * DAY, 0.01  # how long a clock may stay that far ahead, counted in readings
_LATE_RUN, _LATE_FOR = 10, 3600.0
_FEWEST_GAPS, _GAP_MEMORY = 30, 1000
_SHORTEST_SILENCE = 60.0


@inlined_kernel
def is_late(timing: Record, time: float, arrival: float) -> bool:
    """Tell whether a reading is older than the latest, and the latest is to be believed."""
    if timing.readings == 0 or time >= timing.latest:
        return False
    if timing.readings == 1:
        return bool(timing.latest - time < DAY)
    undoes_leap = timing.doubts > 0 and 0 <= time - timing.before_leap < timing.latest - time
    # Where arrivals are on the wrong clock too, as in a file, no hour passes. But a second copy of
    # the series' readings cannot lie long before its first.
    is_another_era = timing.heard - arrival > _FAR and timing.born - time > _FAR
    clock_was_reset = timing.late_run >= _LATE_RUN and (arrival - timing.heard > _LATE_FOR or is_another_era)
    return not (undoes_leap or clock_was_reset)


@inlined_kernel
def is_set_back(timing: Record, time: float, shift: float) -> bool:
    """Tell whether a step back is that of a local clock, which repeats `shift` seconds at this time."""
    step = timing.latest - time
    return bool(step <= shift and step + timing.usual_gap > shift / 2)


@inlined_kernel
def advance_clock(timing: Record, time: float, arrival: float, is_typical: bool) -> None:
    """Take in a reading that is not late. `is_typical` says whether the wait for it should be learned."""
    timing.doubts = max(timing.doubts - 1, 0)
    if timing.readings == 0:
        timing.born = time
    elif time < timing.latest:
        _undo_leap(timing)
    else:
        if time - timing.latest > max(_LEAP_GAPS * timing.usual_gap, _SHORTEST_LEAP):
            timing.before_leap, timing.doubts = timing.latest, _DOUBTS
            if time - timing.latest > _FAR:
                timing.doubts += int(_FAR_DOUBT / max(timing.usual_gap, _FINEST_GAP))
        # A device that uploads in bursts waits longer than it samples.
        gap = max(time - timing.latest, arrival - timing.heard)
        if is_typical and gap > 0:
            _learn_gap(timing, gap)
    timing.readings += 1
    timing.latest, timing.heard, timing.late_run = time, arrival, 0


@inlined_kernel
def _learn_gap(timing: Record, gap: float) -> None:
    if timing.pause_limit > 0:
        # One outage must not hide the next, yet a pause that keeps coming back becomes normal.
        gap = min(gap, timing.pause_limit)
    timing.gaps += 1
    weight = 1 / min(timing.gaps, _GAP_MEMORY)
    timing.usual_gap += weight * (gap - timing.usual_gap)
    fading = 1 - gap / (14 * DAY + _GAP_MEMORY * timing.usual_gap)
    timing.longest_gap = max(gap, fading * timing.longest_gap)
    log_gap = math.log(gap)
    timing.log_gap += weight * (log_gap - timing.log_gap)
    timing.log_gap_excess += weight * (2 * max(log_gap - timing.log_gap, 0.0) ** 2 - timing.log_gap_excess)
    if timing.gaps >= _FEWEST_GAPS:
        # The last term is for feeds that send on change alone, whose gaps span orders of magnitude.
        deviations = 4.5 + 15 / math.sqrt(timing.gaps)
        irregular = math.exp(timing.log_gap + deviations * math.sqrt(timing.log_gap_excess))
        timing.pause_limit = max(_SHORTEST_SILENCE, 10 * timing.usual_gap, 4 * timing.longest_gap, irregular)


@inlined_kernel
def _undo_leap(timing: Record) -> None:
    timing.doubts = 0
    if timing.gaps <= _FEWEST_GAPS:  # the rhythm was too young to clip the gap
        timing.pause_limit = 0.0
        timing.gaps = 0
        timing.usual_gap = timing.longest_gap = 0.0
