"""A channel's statistics: those of a reading against its forecast, and those of the means that then take it in."""

import math

from detectors.auto import constants
from detectors.auto.cycle import follow_swing, follow_turns
from detectors.auto.forecast import fit, follow, long_mean, predict, shift, solve
from detectors.auto.frame import resolution_of, rounding_of
from detectors.auto.history import record
from detectors.auto.noise import absorb, autocorrelation, contrast, deflation, regress_on_level, scaling_at, solve_slope
from detectors.auto.season import departure
from detectors.auto.state import Moment
from detectors.auto.statistics import TRAITS, Statistic
from detectors.core.compiled import Floats, Record, inlined_kernel

_SHIFTS = (Statistic.SHORT_SHIFT.value, Statistic.MEDIUM_SHIFT.value, Statistic.LONG_SHIFT.value)


@inlined_kernel
def score_instant(channel: Record, look: Record, statistics: Floats) -> None:
    forecast, noise = channel.forecast, channel.noise
    look.expected, look.deflation = predict(forecast), deflation(noise, channel.post_alarm.unsettled)
    look.scaling = scaling_at(noise, look.expected - forecast.centre, resolution_of(channel))
    per_unit = 1 / channel.unit if channel.unit > 0 else 0.0
    look.deviation = (look.value - forecast.centre) * per_unit
    jump = 0.0 if look.is_anchor else (look.value - look.expected) * look.deflation * per_unit / look.scaling
    _both_ways(statistics, Statistic.JUMP_UP, Statistic.JUMP_DOWN, jump)
    _both_ways(statistics, Statistic.HIGH, Statistic.LOW, look.deviation)


@inlined_kernel
def learn_reading(channel: Record, look: Record, factor: Record) -> float:
    """Teach the forecast and the noise a reading, clipped, and return it so. `factor` is room for a `FORECAST`."""
    forecast, noise = channel.forecast, channel.noise
    channel.readings += 1
    error = _clip(channel, look)
    # A clipped reading stays between the real one and the recent past, so that a bad forecast cannot run away.
    lowest = min(look.value, forecast.recent[0], forecast.means[0])
    highest = max(look.value, forecast.recent[0], forecast.means[0])
    value: float = look.value if channel.clipped == 0 else min(max(look.expected + error, lowest), highest)
    if not look.flagged:
        fit(forecast, value)
        regress_on_level(noise, error, look.expected - forecast.centre, channel.readings)
    # The weights change slowly, and the first few readings would give wild ones.
    if channel.readings & (15 if channel.readings < 256 else 63) == 0 and channel.readings >= constants.JUMPS_FROM:
        solve(forecast, factor)
        solve_slope(noise, channel.readings)
    follow(forecast, value, channel.readings)
    absorb(noise, error / look.scaling, channel.readings)
    return value


@inlined_kernel
def score_running(channel: Record, look: Record, value: float, moment: Moment, statistics: Floats) -> None:
    forecast, noise, cycle, rounding = channel.forecast, channel.noise, channel.cycle, rounding_of(channel)
    record(channel.history, value, moment.time, channel.unit)
    scale = look.deflation / channel.unit
    for which in _SHIFTS:
        statistics[which] = abs(shift(forecast, TRAITS[which].scale)) * scale
    _both_ways(statistics, Statistic.NOISIER, Statistic.QUIETER, contrast(noise.short, noise.medium, rounding))
    slowly = contrast(noise.slow, noise.long, rounding)
    _both_ways(statistics, Statistic.SLOWLY_NOISIER, Statistic.SLOWLY_QUIETER, slowly)
    statistics[Statistic.DYNAMICS] = autocorrelation(noise, rounding)
    swing = value - long_mean(forecast)
    follow_swing(cycle, swing, forecast.age)
    statistics[Statistic.SWING] = abs(contrast(cycle.short, cycle.long, rounding))
    if not channel.frame.is_on:  # or else the regimes' dwell times are the cycle
        cycle.is_whole &= moment.gap <= constants.PAUSE
        follow_turns(cycle, swing, look, moment.time, moment.interval, moment.horizon)
    slot = math.floor(moment.local * (1 / constants.SLOT))
    off_season = departure(channel.season, channel.profile, value, slot, channel.unit, moment.interval)
    _both_ways(statistics, Statistic.ABOVE_SEASON, Statistic.BELOW_SEASON, off_season * scale)


@inlined_kernel
def _clip(channel: Record, look: Record) -> float:
    """Return the error to learn. A spike must move no running statistic, but a jump that holds is let through."""
    error: float = look.value - look.expected
    spread = max(channel.noise.medium, channel.noise.usual / 2) * look.scaling
    sigma = constants.SIGMA_PER_SPREAD * spread + rounding_of(channel)
    bound = sigma * (constants.FLAGGED_CLIP if look.flagged and channel.readings > constants.YOUNG else constants.CLIP)
    side = 1 if error > 0 else -1
    if abs(error) <= bound:
        channel.clipped = 0
        return error
    channel.clipped = channel.clipped + side if channel.clipped * side > 0 else side
    return float(side * bound) if look.flagged or abs(channel.clipped) < constants.CLIPPED_RUN else error


@inlined_kernel
def _both_ways(statistics: Floats, upward: Statistic, downward: Statistic, statistic: float) -> None:
    statistics[upward], statistics[downward] = statistic, -statistic
