"""A gauge's life: blocks fill the reference, and later ones move the level and the stage."""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.health.allowance import Credit, charge, widening
from detectors.health.baseline import fit_baseline, measure_overlap
from detectors.health.deviation import pooled_noise, take_block, weigh_modes
from detectors.health.excess import STAGES, excess_of, set_limits
from detectors.health.state import BLOCKS, MODES, SMOOTHING
from detectors.health.terms import Terms, matters
from detectors.reference import is_complete
from detectors.robust import clip, median_of_three

CALM = 0.5  # a stage ends below this share of the excess at which it begins
_EASED_BLOCKS = 10  # and only after the level's whole memory
_ACCIDENT = 3.0  # a block's standard deviations
# Each of two gauges has a quarter of the budget. One repair is free, and each one more costs a stage.
_CREDIT = Credit(budgets=4.0, free=1.0, growth=3.0)
_FEWEST_BLOCKS = 8
_FITTED_READINGS = 100  # what the context's own centring is worth. Beyond that, skew matters more than chance


@inlined_kernel
def count_reading(gauge: Record, time: float) -> bool:
    """Tell whether the reading fills a block."""
    if gauge.readings == 0 or (time < gauge.start and not gauge.length):
        gauge.start = time
    if gauge.filled == 0:
        gauge.began = time
    gauge.readings += 1
    gauge.filled += 1
    return bool(gauge.filled >> gauge.doublings)


@kernel
def close_block(gauge: Record, channels: Records, time: float, terms: Terms, errors: Floats) -> None:
    gauge.filled = 0
    for c in range(len(channels)):
        channel = channels[c]
        channel.blocks[gauge.kept] = block = take_block(channel)
        if channel.modes[1].count or not channel.modes[0].count:
            weigh_modes(channel)
        channel.moved = channel.freedom > 0 and not math.isnan(block)
        if channel.moved:
            _follow(channel, block - channel.centre)
            channel.matters = matters(terms, channel.level * channel.unit)
    if gauge.length:
        _judge(gauge, channels, time, terms.false_alarm_every)
    if gauge.stage:  # nothing is learned from a machine that is wearing
        return
    gauge.kept += 1
    if not gauge.length and is_complete(terms.reference, time - gauge.start, gauge.readings):
        gauge.length, gauge.block_seconds = gauge.kept, (time - gauge.start) / gauge.kept
        gauge.middle, gauge.calm_at = (gauge.start + time) / 2, time
    if gauge.kept == gauge.length:
        _fit(gauge, channels, terms, errors)
    elif gauge.kept == BLOCKS:
        _halve(gauge, channels)


@inlined_kernel
def _follow(channel: Record, departure: float) -> None:
    """One wild block barely moves the level, and a large step or a repair moves it at once."""
    middle, reach = median_of_three(departure, channel.last, channel.before_last), _ACCIDENT * channel.block_spread
    reach = max(reach, _ACCIDENT * channel.spread) + channel.step
    channel.before_last, channel.last = channel.last, departure
    channel.level = clip(channel.level + SMOOTHING * (clip(departure, middle, reach) - channel.level), middle, reach)


@inlined_kernel
def _judge(gauge: Record, channels: Records, time: float, false_alarm_every: float) -> None:
    if gauge.limits_for != false_alarm_every:
        set_limits(gauge, false_alarm_every)
    gauge.excess = excess_of(gauge, channels) / widening(gauge.allowance, _CREDIT, time, false_alarm_every)
    held = stage_of(gauge.excess / CALM)
    gauge.eased = gauge.eased + 1 if held < gauge.stage else 0
    if gauge.eased >= _EASED_BLOCKS and not held:
        charge(gauge.allowance, _CREDIT, time, false_alarm_every)
    gauge.stage = held if gauge.eased >= _EASED_BLOCKS else max(gauge.stage, stage_of(gauge.excess))
    if gauge.excess < CALM and not gauge.stage:
        gauge.calm_at = time


@inlined_kernel
def stage_of(excess: float) -> int:
    return (excess >= STAGES[0]) + (excess >= STAGES[1]) + (excess >= STAGES[2])


@kernel
def _fit(gauge: Record, channels: Records, terms: Terms, errors: Floats) -> None:
    """Fit the channels that lack a reference, or all if it trails. Then make room for a quarter of new blocks."""
    fitted, dropped = False, gauge.length // 4
    for c in range(len(channels)):
        channel, present = channels[c], 0
        errors[c] = 0.0
        for b in range(gauge.kept):
            present += not math.isnan(channel.blocks[b])
        is_late = gauge.limits_for > 0 and 2 * present < gauge.kept
        if present >= _FEWEST_BLOCKS and not is_late and (terms.trailing or channel.freedom == 0):
            _fit_channel(channel, gauge.kept, terms, errors[c])
            fitted = True
        for b in range(gauge.kept - dropped):
            channel.blocks[b] = channel.blocks[b + dropped]
    if fitted:
        overlap = 0.0 if terms.trailing else gauge.overlap
        measure_overlap(gauge, channels, errors)
        gauge.overlap = max(gauge.overlap, overlap)
        set_limits(gauge, terms.false_alarm_every)
    gauge.kept -= dropped


@inlined_kernel
def _fit_channel(channel: Record, count: int, terms: Terms, errors: Floats) -> None:
    is_new, centre = channel.freedom == 0, channel.centre
    fit_baseline(channel, count, max(pooled_noise(channel), terms.least_spread), not terms.trailing, errors)
    moved = channel.centre - centre
    channel.base += channel.unit * moved
    if not is_new:
        channel.level, channel.last = channel.level - moved, channel.last - moved
        channel.before_last -= moved
    elif terms.explained:
        for m in range(MODES):
            mode = channel.modes[m]
            mode.mean *= mode.count / (mode.count + _FITTED_READINGS)


@kernel
def _halve(gauge: Record, channels: Records) -> None:
    for c in range(len(channels)):
        blocks = channels[c].blocks
        for b in range(BLOCKS // 2):
            first, second = blocks[2 * b], blocks[2 * b + 1]
            blocks[b] = second if math.isnan(first) else first if math.isnan(second) else (first + second) / 2
    gauge.kept, gauge.doublings = BLOCKS // 2, gauge.doublings + 1
