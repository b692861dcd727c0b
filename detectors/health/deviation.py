"""From a channel's signal to its deviation, which is free of spikes and of the differences between modes."""

import math

from detectors.core.compiled import Record, inlined_kernel
from detectors.health.state import LARGEST_DEVIATION, MODES, SMOOTHING
from detectors.robust import clip, finest_step, median_of_three

_SPIKE = 3.0  # mean changes between readings, which is 3.4 standard deviations of white noise
_NOISE_MEMORY = 1000  # readings
_POOLED_READINGS = 10  # the weight of all modes' noise in each one's own
_LATE_SHARE = 4  # a mode is learned from a quarter as many readings as the reference, however late they come


@inlined_kernel
def add_signal(channel: Record, mode: Record, signal: float, shift: float, scale: float) -> bool:
    """Add a reading to the present block, unless it is one of its mode's first two, which may be spikes."""
    change = min(abs(signal - mode.last), LARGEST_DEVIATION)
    middle = median_of_three(signal, mode.last, mode.before_last)
    earlier_change = abs(mode.last - mode.before_last)
    mode.before_last, mode.last = mode.last, signal
    mode.count += 1
    count = mode.count - 2
    if count < 1:
        return False
    channel.step = finest_step(channel.step, change)
    if count == 1:
        mode.noise, mode.mean, mode.weight = min(change, earlier_change), middle, 1.0
    reach = _SPIKE * mode.noise + channel.step
    mode.noise += (min(change, 2 * reach) - mode.noise) / min(count + 1, _NOISE_MEMORY)
    offset = clip(signal, middle, reach) - mode.mean  # Hampel's filter: a step passes at its second reading
    # With one mode, the two running means cancel, and a deviation is the signal less a constant.
    deviation = offset * mode.weight + channel.mean
    if channel.freedom == 0:
        channel.count += 1
        channel.mean += offset * mode.weight / channel.count
        mode.mean += offset / count
    elif count * _LATE_SHARE <= channel.count:
        # Learned as it would have been when new, so that a mode first met late does not hide wear.
        worn = channel.level + channel.centre - channel.mean
        mode.mean += (offset - worn / mode.weight) / count
        deviation = deviation if count > 1 else worn + channel.mean
    channel.readings += 1
    channel.sum += deviation
    channel.base_sum += shift + scale * mode.mean
    channel.unit_sum += scale / mode.weight
    return True


@inlined_kernel
def take_block(channel: Record) -> float:
    """Return the present block's mean deviation, or NaN, and start the next."""
    if channel.readings == 0:
        return math.nan
    share, unit = 1 / channel.readings, channel.unit_sum / channel.readings
    gain = SMOOTHING if channel.freedom > 0 and channel.unit > 0 else 1.0
    channel.base += gain * (channel.base_sum * share + unit * (channel.centre - channel.mean) - channel.base)
    channel.unit += gain * (unit - channel.unit)
    deviation = clip(channel.sum * share, 0.0, LARGEST_DEVIATION)
    channel.readings = channel.sum = channel.base_sum = channel.unit_sum = 0.0
    return deviation


@inlined_kernel
def pooled_noise(channel: Record) -> float:
    total, count = 0.0, 0
    for m in range(MODES):
        readings = max(channel.modes[m].count - 2, 0)
        total, count = total + readings * channel.modes[m].noise, count + readings
    return total / max(count, 1)


@inlined_kernel
def weigh_modes(channel: Record) -> None:
    """Weigh down the noisier of the modes that are still being learned."""
    pooled = pooled_noise(channel)
    for m in range(MODES):
        mode = channel.modes[m]
        count = mode.count - 2
        if count > 0 and pooled > 0 and (channel.freedom == 0 or count * _LATE_SHARE <= channel.count):
            own = pooled + (mode.noise - pooled) * count / (count + _POOLED_READINGS)
            mode.weight = min((pooled + channel.step) / (own + channel.step), LARGEST_DEVIATION)
