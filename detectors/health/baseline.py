"""What the reference's blocks say of a channel: its centre, and how far its level wanders while nothing is wrong.

The level is an exponentially weighted mean, as in Roberts, "Control Chart Tests Based on Geometric Moving Averages".
"""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.health.state import SMOOTHING
from detectors.robust import select

_STRAYS = 32  # one block in this many, at either end, may be an accident
_WHITE = SMOOTHING / (2 - SMOOTHING)  # the share of white noise's variance that smoothing leaves
_LONGEST_MEMORY = 0.95  # the highest correlation that 96 blocks can tell from a trend
_LEAST_FREEDOM = 3.0
_SMALLEST_SHIFT = 0.1  # the level's least spread, in that of a reading: under half the noise is never wear


@kernel
def fit_baseline(channel: Record, count: int, least_spread: float, detrend: bool, errors: Floats) -> None:
    """Fit the first `count` blocks. `errors` gets their standardised errors, 0 where absent.

    With `detrend`, a steady climb does not count as wander: it is the wear that the reference is there to show.
    """
    centre, present = _centre(channel.blocks[:count], errors)
    if detrend:
        _remove_trend(errors[:count])
    variance, correlation, smoothed = _moments(errors[:count])
    # A short stretch understates its own correlation. Marriott and Pope, "Bias in the Estimation of Autocorrelations".
    correlation = min(max(correlation + (2 + 4 * correlation) / present, 0.0), _LONGEST_MEMORY)
    memory = (1 - SMOOTHING) * correlation
    implied = variance * _WHITE * (1 + memory) / (1 - memory)
    # Noise on top of slow wander smooths worse than its correlation implies, and a cycle better. What was measured
    # overrules the implication as far as its own error allows, which is a factor of 3 with 96 blocks.
    wander = max(min(implied, smoothed * (1 + 2 / (SMOOTHING**2 * present))), smoothed, variance * _WHITE)
    kept = min(wander / variance, 0.99) if variance > 0 else _WHITE
    independent = max(present * _WHITE * (1 - kept) / (kept * (1 - _WHITE)), _LEAST_FREEDOM + 1)
    unseen = independent / (independent - 2)  # the mean and the trend took up some of the variance
    channel.centre = centre
    channel.block_spread = math.sqrt(variance * unseen)
    channel.spread = max(math.sqrt((wander + variance / independent) * unseen), _SMALLEST_SHIFT * least_spread)
    # The correlation is estimated too, which about triples the variance of the spread's logarithm.
    channel.freedom = max(independent / 3, _LEAST_FREEDOM)
    for b in range(count):
        errors[b] = errors[b] / math.sqrt(variance * present) if variance > 0 and errors[b] == errors[b] else 0.0


@inlined_kernel
def _centre(blocks: Floats, errors: Floats) -> tuple[float, int]:
    """Return the mean and the number of the blocks, once the few that lie far beyond the rest are pulled in."""
    count = 0
    for block in blocks:
        if not math.isnan(block):
            errors[count] = block
            count += 1
    strays = 1 + count // _STRAYS
    low, high = select(errors[:count], strays), select(errors[:count], count - 1 - strays)
    mean = 0.0
    for b in range(len(blocks)):
        errors[b] = blocks[b]
        if not math.isnan(blocks[b]):
            errors[b] = min(max(blocks[b] - low, (low - high) / 2), 1.5 * (high - low))
            mean += errors[b] / count
    for b in range(len(blocks)):
        errors[b] -= mean
    return low + mean, count


@inlined_kernel
def _remove_trend(errors: Floats) -> None:
    count = middle = square = product = 0.0
    for b in range(len(errors)):
        if not math.isnan(errors[b]):
            count, middle, square, product = count + 1, middle + b, square + b * b, product + b * errors[b]
    middle /= count
    slope = product / (square - count * middle**2)
    for b in range(len(errors)):
        errors[b] -= slope * (b - middle)


@inlined_kernel
def _moments(errors: Floats) -> tuple[float, float, float]:
    """Return the variance, the correlation of neighbours, and the variance after smoothing."""
    count = square = product = last = level = smoothed = 0.0
    for error in errors:
        if not math.isnan(error):
            level += SMOOTHING * (error - level)
            count, square, product, smoothed = count + 1, square + error**2, product + error * last, smoothed + level**2
            last = error
    return square / count, product / square if square > 0 else 0.0, smoothed / count


@kernel
def measure_overlap(gauge: Record, channels: Records, errors: Floats) -> None:
    """Count the channels that vary, and how much they move as one, beyond what chance gives."""
    gauge.varied = gauge.overlap = 0.0
    for c in range(len(channels)):
        if channels[c].block_spread > 0:
            gauge.varied += 1
            for other in range(c):
                if channels[other].block_spread > 0:
                    correlation = 0.0
                    for b in range(gauge.kept):
                        correlation += errors[c, b] * errors[other, b]
                    gauge.overlap += 2 * (correlation**2 - (1 - correlation**2) / gauge.kept)
    gauge.overlap = max(gauge.overlap, 0.0)
