"""One channel's part in a reading: what it expected, and what it learns."""

import math

from detectors.auto.forecast import SCALES, anchor, fit, follow, predict, resume, shift, solve
from detectors.auto.grain import count_repeats, is_frozen, learn_change, stuck_limit
from detectors.auto.history import record
from detectors.auto.incident import adopt
from detectors.auto.noise import SIGMA_PER_SPREAD, absorb, contrast, deflation, echo_strength
from detectors.auto.opening import leave_flat, open_with
from detectors.auto.season import SLOT, departure
from detectors.auto.state import OPENING, Moment, Role, Scratch
from detectors.auto.views import View
from detectors.core.compiled import Floats, Record, inlined_kernel

_CLIP, _FLAGGED_CLIP = 3.5, 1.5  # standard deviations
_GRAIN_STEPS = 0.3
_GAP, _LONG_GAP = 10, 40  # usual intervals


@inlined_kernel
def look_at(channel: Record, look: Record, moment: Moment, statistics: Floats, room: Floats) -> Role:
    """Compare the reading in `look` with its forecast, and fill in the instant views."""
    grain, forecast, value = channel.grain, channel.forecast, look.value
    if math.isnan(value):
        return Role.IDLE
    if channel.readings < OPENING:
        open_with(channel, value, moment.time, room)
        return Role.IDLE
    role = leave_flat(channel, value, moment.time) if channel.unit == 0 else Role.ACTIVE
    if role != Role.ACTIVE:
        return role
    gap = max(0.0 if moment.resumes else moment.gap, grain.repeats if grain.stuck else 0.0)
    look.change = count_repeats(grain, value, moment.time, moment.horizon)
    if is_frozen(grain):
        return Role.STUCK if not grain.stuck and grain.repeats >= stuck_limit(grain) else Role.IDLE
    if gap > _GAP:
        # Whatever the signal did meanwhile, it did not jump.
        anchor(forecast, value)
        if gap > _LONG_GAP:
            adopt(channel, value, channel.noise.medium)
    elif moment.resumes:
        resume(forecast, value, SIGMA_PER_SPREAD * channel.noise.usual)
    look.expected, look.deflation = predict(forecast), deflation(channel.noise, channel.aftermath.unsettled)
    per_unit = 1 / channel.unit if channel.unit > 0 else 0.0
    look.deviation = (value - forecast.centre) * per_unit
    _both_ways(statistics, View.JUMP_UP, (value - look.expected) * look.deflation * per_unit if gap <= _GAP else 0.0)
    _both_ways(statistics, View.HIGH, look.deviation)
    return Role.ACTIVE


@inlined_kernel
def learn_from(channel: Record, look: Record, moment: Moment, statistics: Floats, scratch: Scratch) -> None:
    """Learn the reading, clipped, and fill in the running views."""
    forecast, noise = channel.forecast, channel.noise
    channel.readings += 1
    error = _clip(channel, look)
    # A clipped reading stays between the real one and the recent past, so that a bad forecast cannot run away.
    lowest = min(look.value, forecast.recent[0], forecast.means[0])
    highest = max(look.value, forecast.recent[0], forecast.means[0])
    value = look.value if channel.clipped == 0 else min(max(look.expected + error, lowest), highest)
    learn_change(channel.grain, look.change, channel.readings)
    if not look.flagged:
        fit(forecast, value)
    if channel.readings & (15 if channel.readings < 256 else 63) == 0:
        solve(forecast, scratch.factor[0])
    follow(forecast, value, channel.readings)
    absorb(noise, error, channel.readings)
    if channel.unit == 0:
        statistics[:] = 0.0
        return
    record(channel.history, value, moment.time, channel.unit)
    scale, grain = look.deflation / channel.unit, grain_of(channel)
    for span in range(SCALES):
        statistics[View.SHORT_SHIFT + span] = abs(shift(forecast, span)) * scale
    _both_ways(statistics, View.NOISIER, contrast(noise.short, noise.medium, grain))
    _both_ways(statistics, View.SLOWLY_NOISIER, contrast(noise.slow, noise.long, grain))
    statistics[View.DYNAMICS] = echo_strength(noise, grain)
    slot = math.floor(moment.local * (1 / SLOT))
    off_season = departure(channel.season, channel.profile, value, slot, channel.unit, moment.interval)
    _both_ways(statistics, View.ABOVE_SEASON, off_season * scale)


@inlined_kernel
def grain_of(channel: Record) -> float:
    """Return the spread that rounding alone gives."""
    return float(_GRAIN_STEPS * channel.grain.resolution + 1e-150)


@inlined_kernel
def _clip(channel: Record, look: Record) -> float:
    """Return the error to learn. A spike must move no running view, but a jump that holds is let through."""
    error: float = look.value - look.expected
    sigma = SIGMA_PER_SPREAD * max(channel.noise.medium, channel.noise.usual / 2) + grain_of(channel)
    bound = sigma * (_FLAGGED_CLIP if look.flagged else _CLIP)
    side = 1 if error > 0 else -1
    if abs(error) <= bound:
        channel.clipped = 0
        return error
    channel.clipped = channel.clipped + side if channel.clipped * side > 0 else side
    return float(side * bound) if look.flagged or abs(channel.clipped) < 3 else error


@inlined_kernel
def _both_ways(statistics: Floats, upward: View, statistic: float) -> None:
    statistics[upward], statistics[upward + 1] = statistic, -statistic
