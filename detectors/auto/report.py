"""What `auto` says of a reading: its EVP, its expected band, and any finding."""

import math

import numpy as np

from detectors.auto.diagnosis import diagnose_burst, diagnose_view
from detectors.auto.judgement import ORDINARY, instant_limit
from detectors.auto.state import WARM_UP, AutoState, Moment, Role, Scratch
from detectors.auto.views import VIEWS, View
from detectors.core.budget import evp_of
from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect, Scores

_LEAST_STEEPNESS = 7.0  # within the limit, so that the EVP has died away where views count as ordinary


@inlined_kernel
def tail_probability(ratio: float, tail: Record, budget: float) -> float:
    """Return how often the series strays as far as a view that is at this ratio to its limit."""
    steepness = max(np.float64(tail.steepness), _LEAST_STEEPNESS if ratio < 1 else 0.0)
    return float(min(1.0, budget * ratio**-steepness))


@inlined_kernel
def unflagged_evp(probability: float, budget: float) -> float:
    """Return the EVP of a reading that raises nothing, which stays below an event's."""
    return evp_of(max(probability, 1.01 * budget), budget)


@kernel
def fill_bands(state: AutoState, row: int, looks: Records, scores: Scores, reading: int) -> None:
    """Give the values between which each channel would not have been flagged."""
    for index in range(len(looks)):
        channel, gauges, look = state.channels[row, index], state.gauges[row, index], looks[index]
        if look.role != Role.ACTIVE or channel.readings < WARM_UP:
            continue
        low = high = look.expected
        if channel.unit > 0:
            reach, centre = channel.unit / look.deflation, channel.forecast.centre
            low -= reach * instant_limit(channel, gauges[View.JUMP_DOWN], View.JUMP_DOWN.value)
            high += reach * instant_limit(channel, gauges[View.JUMP_UP], View.JUMP_UP.value)
            lowest = centre - channel.unit * instant_limit(channel, gauges[View.LOW], View.LOW.value)
            highest = centre + channel.unit * instant_limit(channel, gauges[View.HIGH], View.HIGH.value)
            low = max(low, lowest) if lowest < look.expected else low
            high = min(high, highest) if highest > look.expected else high
        scores.expected[reading, index] = look.expected
        if math.isfinite(high - low):
            scores.low[reading, index], scores.high[reading, index] = low, high


@kernel
def share_blame(looks: Records, culprit: int, scores: Scores, reading: int) -> None:
    total = 0.0
    for index in range(len(looks)):
        ratio = min(max(looks[index].instant, looks[index].running, 1.0 if index == culprit else 0.0), 1e50)
        scores.share[reading, index] = max(ratio - ORDINARY, 0.0) ** 2
        total += scores.share[reading, index]
    for index in range(len(looks)):
        scores.share[reading, index] /= total


@kernel
def describe_outlier(finding: Record, state: AutoState, row: int, look: Record) -> None:
    channel, view = state.channels[row, finding.channel], look.instant_view
    finding.before, finding.after = look.expected, look.value
    if view == View.APART:
        _describe_relation(finding, state, row, look)
    elif VIEWS[view].absolute and (look.value > look.expected) != (view == View.HIGH):
        finding.before = channel.forecast.centre  # the forecast has strayed with it


@kernel
def describe_change(
    finding: Record, state: AutoState, row: int, lasting: bool, moment: Moment, scratch: Scratch
) -> None:
    series, index = state.series[row], finding.channel
    channel, look = state.channels[row, index], scratch.looks[index]
    view = look.instant_view if lasting else look.running_view
    if lasting:
        diagnose_burst(finding, series, channel)
    else:
        diagnose_view(finding, channel, state.tails[row, index], view, series.open > 0, moment, scratch)
    if VIEWS[view].aspect == Aspect.RELATION:
        _describe_relation(finding, state, row, look)
    if not lasting and series.open > 0 and finding.aspect != Aspect.LEVEL:
        finding.onset = min(finding.onset, series.onset)  # flagged readings are clipped out of the history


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
