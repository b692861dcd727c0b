"""What changed, since when, and from what to what."""

import math

from detectors.auto import constants
from detectors.auto.forecast import long_mean, mean_square_step
from detectors.auto.frame import rounding_of
from detectors.auto.history import correlation, mean_square, recall, roughness, scan_level, scan_roughness, stays_beyond
from detectors.auto.incident import has_moved, is_scattered
from detectors.auto.season import usual_in
from detectors.auto.state import Moment, Scratch
from detectors.auto.statistics import TRAITS, Statistic
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect

_BASELINE_WEIGHT = constants.SLOW_BASELINE / 3  # readings that a long mean stands for, beside those that are kept
_SIGMA = constants.SIGMA_PER_SPREAD


@kernel
def diagnose_burst(finding: Record, series: Record, channel: Record) -> None:
    """Explain a change that flagged too many readings."""
    burst = channel.burst
    if has_moved(burst):
        _say(finding, Aspect.LEVEL, series.burst_onset, burst.expected, burst.values / burst.count)
    else:
        spread = burst.sizes / max(burst.count, 1)
        before, after = _SIGMA * channel.noise.long, _SIGMA * spread
        _say(finding, Aspect.SPREAD, series.onset, before, after)


@kernel
def diagnose_running(
    finding: Record, channel: Record, tails: Records, which: int, in_incident: bool, moment: Moment, scratch: Scratch
) -> None:
    """Explain a change that a running statistic found. One change moves several, so the readings decide."""
    count = recall(channel.history, channel.unit, scratch.values, scratch.times)
    values, times = scratch.values[:count], scratch.times[:count]
    aspect = TRAITS[which].aspect
    if aspect == Aspect.SEASON:
        _diagnose_season(finding, channel, values, times, moment)
        return
    weight = _BASELINE_WEIGHT if which == Statistic.LONG_SHIFT else 0.0
    length, before, after = scan_level(values, long_mean(channel.forecast), weight)
    rounding, moved = rounding_of(channel), abs(after - before)
    usual_step = math.sqrt(max(mean_square_step(channel.forecast), 0.0)) / _SIGMA + rounding
    step = roughness(values[: max(length, 2)]) + rounding
    if aspect == Aspect.LEVEL:
        is_noisier = length >= 3 and step > 2 * usual_step and moved < 1.5 * step
        is_smoother = length >= 8 and step < 0.5 * usual_step and moved < 3 * usual_step
        is_level = not (is_noisier or is_smoother)
    else:
        is_level = length >= 4 and moved > 1.5 * max(step, usual_step) and step > 0.6 * usual_step
    # A step's first readings are clipped into a ramp, which looks rough but never turns back.
    is_level |= moved > 2 * usual_step and length >= 3 and stays_beyond(values[:length], before, 1.5 * usual_step)
    is_level &= which != Statistic.SWING or channel.cycle.short > channel.cycle.long
    if is_level and not (in_incident and is_scattered(channel.burst)):
        _say(finding, Aspect.LEVEL, times[length - 1], before, after)
    elif which == Statistic.SWING:
        _diagnose_swing(finding, channel, values, times)
    else:
        _diagnose_texture(finding, channel, tails, which, values, times)


@kernel
def _diagnose_texture(
    finding: Record, channel: Record, tails: Records, which: int, values: Floats, times: Floats
) -> None:
    """Tell a change of spread from one of dynamics: only the first changes the size of the signal as a whole."""
    length, centre = scan_roughness(values, rounding_of(channel)), long_mean(channel.forecast)
    since, onset = values[: max(length, 2)], times[length - 1]
    usual_square = (channel.unit * tails[Statistic.HIGH].rms) ** 2 + 1e-300
    usual_step_square = mean_square_step(channel.forecast)
    before = min(max(1 - usual_step_square / (2 * usual_square), -1.0), 1.0)
    after = correlation(since, centre)
    keeps_size = 0.2 < mean_square(since, centre) / usual_square < 4
    is_known = before > -1  # or else the steps are from a noisier time than the variance
    if is_known and (which == Statistic.DYNAMICS or (keeps_size and abs(after - before) > 0.5)):
        _say(finding, Aspect.DYNAMICS, onset, before, after)
        return
    noise = channel.noise
    earlier = roughness(values[length:]) + rounding_of(channel)
    ratio = (roughness(since) + rounding_of(channel)) / earlier
    if TRAITS[which].aspect == Aspect.SPREAD and (ratio > 1) != (noise.slow > noise.long):
        ratio = noise.slow / noise.long  # it began before the readings that are kept
    _say(finding, Aspect.SPREAD, onset, _SIGMA * noise.long, _SIGMA * noise.long * ratio)


@kernel
def _diagnose_swing(finding: Record, channel: Record, values: Floats, times: Floats) -> None:
    for age in range(len(values)):
        values[age] = abs(values[age] - long_mean(channel.forecast))
    length, before, after = scan_level(values, channel.cycle.long, _BASELINE_WEIGHT)
    _say(finding, Aspect.SPREAD, times[length - 1], _SIGMA * before, _SIGMA * after)


@kernel
def _diagnose_season(finding: Record, channel: Record, values: Floats, times: Floats, moment: Moment) -> None:
    usual = channel.season.usual + channel.season.offset
    for age in range(len(values)):
        slot = math.floor((times[age] + moment.local - moment.time) / constants.SLOT)
        residual = values[age] - usual_in(channel.profile, slot, channel.unit) - channel.season.offset
        values[age] = 0.0 if math.isnan(residual) else residual
    length, _, after = scan_level(values, 0.0, _BASELINE_WEIGHT)
    _say(finding, Aspect.SEASON, times[length - 1], usual, usual + after)


@inlined_kernel
def _say(finding: Record, aspect: Aspect, onset: float, before: float, after: float) -> None:
    finding.aspect, finding.onset, finding.before, finding.after = aspect.value, onset, before, after
