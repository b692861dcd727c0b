"""How a channel starts: from the medians of its first readings, or from a value that it has never left."""

import numpy as np

from detectors.auto.forecast import anchor, restart_means
from detectors.auto.noise import restart_spreads
from detectors.auto.state import OPENING, Role
from detectors.core.compiled import Floats, Record, Records, kernel

_WOKEN_AFTER = 8
_WHOLE_STEPS = 10


@kernel
def open_with(channel: Record, value: float, time: float, room: Floats) -> None:
    """Keep one of the first readings. Sensors often send nonsense as they boot, which medians ignore."""
    opening, grain = channel.opening, channel.grain
    opening[channel.readings] = value
    channel.readings += 1
    if channel.readings < OPENING:
        return
    for step in range(OPENING - 1):
        room[step] = abs(opening[step + 1] - opening[step])
        if room[step] > 0 and (grain.resolution == 0 or room[step] < grain.resolution):
            grain.resolution = room[step]
    spread = _median(room[: OPENING - 1])
    for age in range(5):
        room[age] = opening[OPENING - 1 - age]
    level = _median(room[:5])
    channel.unit = max(spread, grain.resolution)
    channel.forecast.centre, channel.noise.usual = level, spread
    restart_means(channel.forecast, level)
    anchor(channel.forecast, level)
    restart_spreads(channel.noise, spread)
    grain.value, grain.since = value, time


@kernel
def leave_flat(channel: Record, value: float, time: float) -> Role:
    """Judge a reading of a channel that has only ever had one value, and so has shown no resolution.

    A departure that soon returns was a flicker of one step. One that lasts is a change. Only whole numbers
    show at once that a jump is many steps.
    """
    grain, burst, level = channel.grain, channel.burst, channel.forecast.centre
    if value != level and burst.count == 0:
        grain.since, grain.resolution = time, abs(value - level)
        if value == np.floor(value) and level == np.floor(level) and grain.resolution >= _WHOLE_STEPS:
            channel.unit = grain.resolution = 1.0
            return Role.ACTIVE
    if value != level:
        burst.count += 1
        burst.values += value
        if burst.count < _WOKEN_AFTER:
            return Role.IDLE
        return Role.WOKEN
    channel.unit, burst.count, burst.values = grain.resolution, 0, 0.0
    return Role.ACTIVE


@kernel
def misjudged_unit(channel: Record, change: float) -> bool:
    """Tell whether the only steps so far were nonsense, too large for float32 to measure real ones by."""
    return bool(0 < change < 1e-12 * channel.unit and channel.grain.changes < 8)


@kernel
def start_over(channels: Records, index: int, gauges: Records, tails: Records) -> None:
    """Forget all but the resolution."""
    resolution = channels[index].grain.resolution
    zero(channels[index : index + 1])
    zero(gauges)
    zero(tails)
    channels[index].grain.resolution = resolution


@kernel
def zero(records: Records) -> None:
    raw = records.view(np.uint8)
    for byte in range(len(raw)):
        raw[byte] = 0


@kernel
def _median(values: Floats) -> float:
    """Return the lower median. It sorts `values`."""
    for end in range(1, len(values)):
        at = end
        while at > 0 and values[at - 1] > values[at]:
            values[at - 1], values[at] = values[at], values[at - 1]
            at -= 1
    return float(values[(len(values) - 1) // 2])
