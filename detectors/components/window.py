"""Readies a full window for fitting: without spikes or holes, and with each channel's scale."""

import math

from detectors.core.compiled import Floats, Record, inlined_kernel

_LEAST_PRESENT = 0.1  # of the window, for a channel to take part
_SPIKE_RANGES = 3.0
_NEARBY = 8  # readings
_NARROWEST = 1e-9  # a component's variance, as a share of the window's


@inlined_kernel
def prepare_channel(column: Floats, channel: Record) -> None:
    """Leave the column either complete or wholly absent."""
    present = 0
    for t in range(len(column)):
        present += not math.isnan(column[t])
    channel.variance = channel.floor = 0.0
    if present < max(_LEAST_PRESENT * len(column), 2):
        for t in range(len(column)):
            column[t] = math.nan
        return
    if present >= 30:
        _drop_spikes(column)
    _fill_holes(column)
    mean, squares = column[0], 0.0
    for t in range(1, len(column)):
        deviation = column[t] - mean
        mean += deviation / (t + 1)
        squares += deviation * (column[t] - mean)
    if squares > 0:
        channel.variance = squares / len(column)
        # On a coarse sensor, components narrower than half a step would gain by sitting on single values.
        channel.floor = max(_NARROWEST * channel.variance, (_resolution(column) / 2) ** 2)


@inlined_kernel
def _resolution(column: Floats) -> float:
    """Return the least step between nearby readings. Successive ones may all lie in different modes."""
    least = math.inf
    for t in range(len(column)):
        for earlier in range(max(t - _NEARBY, 0), t):
            if column[t] != column[earlier]:
                least = min(least, abs(column[t] - column[earlier]))
    return least


@inlined_kernel
def _drop_spikes(column: Floats) -> None:
    """Drop up to two readings on each side that lie far beyond the range of the rest."""
    low, high = -_third_highest(column, -1.0), _third_highest(column, 1.0)
    reach = _SPIKE_RANGES * (high - low)
    for t in range(len(column)):
        if column[t] > high + reach or column[t] < low - reach:
            column[t] = math.nan


@inlined_kernel
def _third_highest(column: Floats, sign: float) -> float:
    first = second = third = -math.inf
    for t in range(len(column)):
        value = sign * column[t]
        if value > third:
            first, second, third = max(first, value), min(first, max(second, value)), min(second, value)
    return third


@inlined_kernel
def _fill_holes(column: Floats) -> None:
    """Mirror the readings beside a hole into it. Unlike a held value, they keep the channel's spread."""
    first = 0
    while math.isnan(column[first]):
        first += 1
    last = first
    for t in range(first, len(column)):
        if math.isnan(column[t]):
            column[t] = column[last - (t - last - 1) % (last - first + 1)]
        else:
            last = t
    for t in range(first):
        column[t] = column[first + (first - 1 - t) % (len(column) - first)]
