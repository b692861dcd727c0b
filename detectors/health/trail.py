"""The recent course of each channel's departure, in a fixed number of points that lengthen while wear lasts."""

import math

from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.health.state import POINTS


@kernel
def start_trail(trail: Record, gauge: Record, channels: Records, time: float) -> None:
    """Begin with the later half of the reference, which shows a climb that was there from the first reading."""
    trail.points, trail.filled = min(gauge.length // 2, POINTS), 1
    for point in range(trail.points):
        age = trail.points - point
        trail.times[point] = time - (age - 0.5) * gauge.block_seconds
        for c in range(len(channels)):
            channel = channels[c]
            departure = channel.blocks[gauge.kept - age] - channel.centre
            if channel.freedom > 0 and not math.isnan(departure):
                channel.trail[point], channel.trail_blocks[point] = departure, 1.0


@inlined_kernel
def extend_trail(trail: Record, channels: Records, time: float, is_calm: bool) -> bool:
    """Add the block that has just closed, and tell whether it completes a point."""
    if trail.points == 0 or trail.filled >> trail.doublings:
        if trail.points == POINTS:
            _make_room(trail, channels, is_calm)
        for c in range(len(channels)):
            channels[c].trail[trail.points] = channels[c].trail_blocks[trail.points] = 0.0
        trail.points, trail.filled = trail.points + 1, 0
    point = trail.points - 1
    trail.filled += 1
    trail.times[point] = time if trail.filled == 1 else trail.times[point] + (time - trail.times[point]) / trail.filled
    for c in range(len(channels)):
        channel = channels[c]
        if channel.moved:
            channel.trail_blocks[point] += 1
            channel.trail[point] += (channel.last - channel.trail[point]) / channel.trail_blocks[point]
    return bool(trail.filled >> trail.doublings)


@kernel
def _make_room(trail: Record, channels: Records, is_calm: bool) -> None:
    """Forget the older half while nothing is happening, and otherwise join neighbours."""
    half = POINTS // 2
    for point in range(half):
        first, second = (half + point, half + point) if is_calm else (2 * point, 2 * point + 1)
        trail.times[point] = (trail.times[first] + trail.times[second]) / 2
        for c in range(len(channels)):
            means, blocks = channels[c].trail, channels[c].trail_blocks
            both = blocks[first] + blocks[second]
            means[point] = (means[first] * blocks[first] + means[second] * blocks[second]) / max(both, 1.0)
            blocks[point] = both / 2 if is_calm else both
    trail.points, trail.doublings = half, 0 if is_calm else trail.doublings + 1
