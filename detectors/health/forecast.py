"""When a wearing channel will reach its limit: the median and the 80% range over all the curves that fit its trail."""

import math
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.health.excess import own_excess, squared_score
from detectors.health.gauge import CALM
from detectors.health.growth import CURVE, CURVES, Trail, growth, weigh_curves
from detectors.health.state import BLOCKS, POINTS

_FEWEST_POINTS = 6  # twice what a curve has of unknowns
_HORIZON = 30.0  # times the trail's own length, beyond which it says nothing
_WORN = 9.0  # the t² of a channel that takes part in wear which others show too
_NEGLIGIBLE = 1e-5  # of the best curve's weight


class Limits(NamedTuple):
    """A row for each channel, the mildest first, in the sensor's unit. NaN where there is none."""

    low: Floats
    high: Floats


class Scratch(NamedTuple):
    errors: Floats  # (channels, BLOCKS)
    points: Floats  # (3, POINTS)
    curves: Records

    @classmethod
    def sized(cls, channels: int) -> "Scratch":
        return cls(np.empty((max(channels, 2), BLOCKS)), np.empty((3, POINTS)), np.empty(CURVES, CURVE))


@kernel
def forecast_limits(
    machine: Record, gauge: Record, channels: Records, limits: Limits, now: float, scratch: Scratch
) -> None:
    """Forecast every wearing channel that is heading for a limit, and keep the one that will be there first."""
    forecast = machine.forecast
    forecast.made = 0
    for c in range(len(channels) if gauge.stage else 0):
        channel = channels[c]
        limit = _next_limit(channel, limits.high[c] if channel.level > 0 else limits.low[c])
        if math.isnan(limit) or (own_excess(gauge, channel) < CALM and squared_score(channel) < _WORN):
            continue
        earliest, median, latest = _time_to_limit(machine.trail, gauge, channel, limit, now, scratch)
        if not forecast.made or math.isnan(forecast.median) or now + median < forecast.median:
            forecast.made, forecast.channel, forecast.limit = 1, c, limit
            forecast.earliest, forecast.median, forecast.latest = now + earliest, now + median, now + latest


@inlined_kernel
def _next_limit(channel: Record, limits: Floats) -> float:
    """Return the first limit that the channel has yet to reach, or else the last."""
    value, chosen = channel.base + channel.unit * channel.level, math.nan
    for limit in limits:
        if not math.isnan(limit) and not (chosen - value) * channel.level > 0:
            chosen = limit
    return chosen


@kernel
def _time_to_limit(
    course: Record, gauge: Record, channel: Record, limit: float, now: float, scratch: Scratch
) -> tuple[float, float, float]:
    unit = math.copysign(max(channel.block_spread, channel.spread, channel.step / 2), channel.level)
    headroom, points, count = (limit - channel.base) / (channel.unit * unit), scratch.points, 0
    if channel.level / unit >= headroom:
        return 0.0, 0.0, 0.0
    for point in range(course.points):
        if channel.trail_blocks[point] > 0 and course.times[point] <= now:
            points[0, count], points[1, count] = course.times[point] - now, channel.trail[point] / unit
            points[2, count] = channel.trail_blocks[point]
            count += 1
    if count < _FEWEST_POINTS or not gauge.middle < now or points[0, count - 3] == 0:
        return math.nan, math.nan, math.nan
    trail = Trail(points[0, :count], points[1, :count], points[2, :count])
    weigh_curves(trail, now - gauge.middle, 1 / (3 * channel.freedom), scratch.curves)
    horizon = -_HORIZON * trail.times[0]
    if not _chance_by(scratch.curves, headroom, horizon) >= 0.9:
        return math.nan, math.nan, math.nan
    return (
        _quantile(scratch.curves, headroom, horizon, 0.1),
        _quantile(scratch.curves, headroom, horizon, 0.5),
        _quantile(scratch.curves, headroom, horizon, 0.9),
    )


@kernel
def _chance_by(curves: Records, headroom: float, time: float) -> float:
    total = reached = 0.0
    for curve in curves:
        if curve.weight > _NEGLIGIBLE:
            x = growth(curve.rate, time)
            variance = max(curve.now_variance + 2 * x * curve.covariance + x * x * curve.slope_variance, 1e-300)
            reached += curve.weight * math.erfc((headroom - curve.now - curve.slope * x) / math.sqrt(2 * variance)) / 2
            total += curve.weight
    return reached / total


@inlined_kernel
def _quantile(curves: Records, headroom: float, horizon: float, chance: float) -> float:
    """Bisect the time's logarithm, to a part in a thousand."""
    low, high = horizon * 1e-6, horizon
    for _ in range(14):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _chance_by(curves, headroom, middle) < chance else (low, middle)
    return high
