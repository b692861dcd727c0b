"""What `auto` says of a reading: its EVP, its expected band, and any finding. All is in the sensor's unit."""

import math

import numpy as np

from detectors.auto import constants
from detectors.auto.diagnosis import diagnose_burst, diagnose_running
from detectors.auto.frame import unframed
from detectors.auto.judgement import instant_limit
from detectors.auto.state import AutoState, Moment, Scratch
from detectors.auto.statistics import TRAITS, Statistic
from detectors.core.budget import evp_of
from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect, Scores


@inlined_kernel
def tail_probability(ratio: float, tail: Record, budget: float) -> float:
    """Return how often the series strays as far as a statistic that is at this ratio to its limit.

    Within the limit the tail is taken to be Gaussian. Beyond it, it is a power law of the same slope.
    """
    if ratio >= 1:
        return float(budget * ratio ** -max(np.float64(tail.steepness), 1.0))
    steepness = max(np.float64(tail.steepness), constants.LEAST_STEEPNESS)
    return float(min(1.0, budget * math.exp(steepness * (1 - ratio * ratio) / 2)))


@inlined_kernel
def unflagged_evp(probability: float, budget: float) -> float:
    """Return the EVP of a reading that raises nothing, which stays below an event's."""
    return evp_of(max(probability, 1.01 * budget), budget)


@kernel
def fill_bands(state: AutoState, row: int, looks: Records, scores: Scores, reading: int) -> None:
    """Give the values between which each channel would not have been flagged."""
    for index in range(len(looks)):
        channel, gauges, look = state.channels[row, index], state.gauges[row, index], looks[index]
        if not look.is_active or channel.readings + 1 < constants.WARM_UP:
            continue
        low = high = look.expected
        if channel.unit > 0:
            stretch, centre = look.scaling / look.deflation, channel.forecast.centre
            low -= stretch * _reach(channel, gauges, Statistic.JUMP_DOWN)
            high += stretch * _reach(channel, gauges, Statistic.JUMP_UP)
            lowest = centre - _reach(channel, gauges, Statistic.LOW)
            highest = centre + _reach(channel, gauges, Statistic.HIGH)
            low = max(low, lowest) if lowest < look.expected else low
            high = min(high, highest) if highest > look.expected else high
        scores.expected[reading, index] = unframed(channel.frame, look.expected)
        if math.isfinite(high - low):
            scores.low[reading, index] = unframed(channel.frame, low)
            scores.high[reading, index] = unframed(channel.frame, high)


@inlined_kernel
def _reach(channel: Record, gauges: Records, which: Statistic) -> float:
    return float(channel.unit * instant_limit(channel, gauges[which], which.value))


@kernel
def share_blame(looks: Records, culprit: int, scores: Scores, reading: int) -> None:
    total = 0.0
    for index in range(len(looks)):
        ratio = min(max(looks[index].instant, looks[index].running, 1.0 if index == culprit else 0.0), 1e50)
        scores.share[reading, index] = max(ratio - constants.NEAR_THRESHOLD, 0.0) ** 2
        total += scores.share[reading, index]
    for index in range(len(looks)):
        scores.share[reading, index] /= total


@kernel
def describe_outlier(finding: Record, state: AutoState, row: int, look: Record) -> None:
    channel, which = state.channels[row, finding.channel], look.instant_statistic
    finding.before, finding.after = look.expected, look.value
    if which == Statistic.APART:
        _describe_relation(finding, state, row, look)
    elif TRAITS[which].absolute and (look.value > look.expected) != (which == Statistic.HIGH):
        finding.before = channel.forecast.centre  # the forecast has strayed with it
    _unframe(finding, channel.frame)


@kernel
def describe_change(
    finding: Record, state: AutoState, row: int, lasting: bool, moment: Moment, scratch: Scratch
) -> None:
    series, index = state.series[row], finding.channel
    channel, look = state.channels[row, index], scratch.looks[index]
    which = look.instant_statistic if lasting else look.running_statistic
    if lasting:
        diagnose_burst(finding, series, channel)
    else:
        diagnose_running(finding, channel, state.tails[row, index], which, series.open > 0, moment, scratch)
    if TRAITS[which].aspect == Aspect.RELATION:
        _describe_relation(finding, state, row, look)
    if not lasting and series.open > 0 and finding.aspect != Aspect.LEVEL:
        finding.onset = min(finding.onset, series.onset)  # flagged readings are clipped out of the history
    _unframe(finding, channel.frame)


@kernel
def centre_band(finding: Record, scores: Scores, reading: int) -> None:
    """Move the band of a channel whose level changed back to the old level, from where the forecast has followed."""
    if finding.aspect == Aspect.LEVEL or finding.aspect == Aspect.SEASON:
        moved = finding.before - scores.expected[reading, finding.channel]
        scores.expected[reading, finding.channel] = finding.before
        scores.low[reading, finding.channel] += moved
        scores.high[reading, finding.channel] += moved


@inlined_kernel
def _describe_relation(finding: Record, state: AutoState, row: int, look: Record) -> None:
    residual = look.residual - state.relations[row, finding.channel].offset
    finding.aspect = Aspect.RELATION.value
    finding.before, finding.after = look.value - residual * state.channels[row, finding.channel].unit, look.value


@inlined_kernel
def _unframe(finding: Record, frame: Record) -> None:
    if finding.aspect == Aspect.SPREAD:
        finding.before, finding.after = finding.before / frame.gain, finding.after / frame.gain
    elif finding.aspect != Aspect.DYNAMICS:
        finding.before, finding.after = unframed(frame, finding.before), unframed(frame, finding.after)
