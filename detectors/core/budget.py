"""The false-alarm budget: from a sampling interval to a rate per reading, and from a tail probability to an EVP.

A detector keeps one `CLOCK` per series, zeroed like the rest of its state, and calls `tick` for every reading.
"""

import math

import numpy as np

from detectors.core.compiled import Record, inlined_kernel
from detectors.core.scores import EVENT_EVP

HIGHEST_RATE = 1 / 500
_LOWEST_RATE = 1e-15
_ASSUMED_INTERVAL = 1.0  # seconds, until time has been seen to pass
_BLOCKS = 5
_FIRST_BLOCK, _DOUBLINGS = 4, 6  # blocks grow from 4 readings to 256

CLOCK = np.dtype(
    [
        ("interval", np.float64),  # seconds per reading, or 0 while unknown
        ("start", np.float64),  # of the present block of readings
        ("last", np.float64),
        ("count", np.int64),  # readings in the present block
        ("blocks", np.int64),  # completed
        *((f"mean_{age}", np.float64) for age in range(_BLOCKS)),  # the latest blocks' mean intervals
    ]
)


@inlined_kernel
def tick(clock: Record, time: float) -> None:
    """Learn the sampling interval, as the median of five blocks' mean intervals.

    Means count readings that share a time or come in bursts. The median ignores a gap or a wrong timestamp.
    """
    if clock.count == 0 or time < clock.last:
        clock.start, clock.count = time, 0
    elif time > clock.last and clock.count >= _FIRST_BLOCK << min(clock.blocks, _DOUBLINGS):
        _close_block(clock, (time - clock.start) / clock.count)
        clock.start, clock.count = time, 0
    clock.last = time
    clock.count += 1


@inlined_kernel
def _close_block(clock: Record, mean: float) -> None:
    means = (mean, clock.mean_0, clock.mean_1, clock.mean_2, clock.mean_3)
    clock.mean_0, clock.mean_1, clock.mean_2, clock.mean_3, clock.mean_4 = means
    clock.blocks += 1
    known = min(clock.blocks, _BLOCKS)
    clock.interval = 0.0
    for i in range(known):
        below = 0
        for j in range(known):
            below += means[j] < means[i]
        if 2 * below < known:  # of two middle values the lower, which errs towards fewer alarms
            clock.interval = max(clock.interval, means[i])


@inlined_kernel
def alarm_rate(clock: Record, false_alarm_every: float) -> float:
    """Return the share of a healthy series' readings that may raise an event."""
    interval = clock.interval if clock.interval > 0 else _ASSUMED_INTERVAL
    return float(min(max(interval / false_alarm_every, _LOWEST_RATE), HIGHEST_RATE))


@inlined_kernel
def evp_of(p_value: float, rate: float) -> float:
    """Return (1 − p)^m, with the m that makes it reach `EVENT_EVP` exactly where p falls to the rate."""
    if p_value > 15_000 * rate:  # it underflows, as it does for nearly every healthy reading
        return 0.0
    evp = math.exp(math.log(EVENT_EVP) * math.log1p(-min(p_value, 1 - 1e-16)) / math.log1p(-rate))
    return max(evp, EVENT_EVP) if p_value <= rate else min(evp, EVENT_EVP - 1e-15)  # whatever the rounding
