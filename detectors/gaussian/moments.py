"""The running mean and covariance, by Welford's method. An absent channel counts as lying at its mean."""

import math

from detectors.core.compiled import Floats, Records, inlined_kernel
from detectors.gaussian.state import Scratch
from detectors.mahalanobis import factorise, squared_distance


@inlined_kernel
def tally(tallies: Records, scatter: Floats, values: Floats, sign: int, deviations: Floats) -> None:
    """Add a reading, or with a sign of −1 take it out."""
    for c in range(len(values)):
        channel, value = tallies[c], values[c]
        deviations[c] = 0.0
        if math.isnan(value):
            continue
        before, after = channel.count, channel.count + sign
        channel.count = after
        if before == 0:
            channel.mean = channel.lowest = channel.highest = value
        elif after == 0:
            scatter[c, c] = 0.0
        else:
            deviations[c] = (value - channel.mean) * math.sqrt(before / after)
            channel.mean += sign * (value - channel.mean) / after
            channel.lowest, channel.highest = min(channel.lowest, value), max(channel.highest, value)
    for c in range(len(values)):
        for j in range(c):
            scatter[c, j] += sign * deviations[c] * deviations[j]
        # What cancellation leaves of a channel that went flat must still cover the rounding in its mean.
        scatter[c, c] = max(scatter[c, c] + sign * deviations[c] ** 2, 1e-12 * scatter[c, c])


@inlined_kernel
def forget(tallies: Records, scatter: Floats, c: int) -> None:
    tallies[c].count = 0
    for j in range(len(tallies)):
        scatter[c, j] = scatter[j, c] = 0.0


@inlined_kernel
def measure(tallies: Records, scatter: Floats, values: Floats, run_in: int, scratch: Scratch) -> tuple[float, int, int]:
    """Fit by maximum likelihood, and return the reading's z², d and n. If no channel can be judged, n is 0."""
    count, weights = 0, scratch.deviations
    for c in range(len(values)):
        channel = tallies[c]
        settled = channel.count >= run_in
        scratch.mean[c] = channel.mean if settled else math.nan
        weights[c] = 1 / math.sqrt(max(channel.count, 1))
        for j in range(c + 1):
            scratch.covariance[c, j] = scatter[c, j] * weights[c] * weights[j]
        if settled and not math.isnan(values[c]) and not 0 < count <= channel.count:
            count = channel.count
    rank = factorise(scratch.covariance, values, scratch.mean, scratch.factor)
    return squared_distance(scratch.factor, values, scratch.mean, scratch.deviations), max(rank, 1), count
