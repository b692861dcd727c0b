"""How large a view's statistic may grow: peaks over a threshold, with a predictive tail.

If the logarithms of the k highest peaks exceed the next by exponential amounts that sum to S, a new peak
exceeds it by x with probability (1 + x/S)^−k. That is wide while k is small, as Student's t is.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Record, inlined_kernel, kernel

PEAKS = 8

# What every reading touches. Statistics are in units of the channel's first step, which makes float32 enough.
GAUGE = np.dtype(
    [
        ("sensitivity", np.float32),  # 1 / the limit, or 0 while there is too little evidence for one
        ("peak", np.float32),  # of the present block
        ("squares", np.float64),  # their sum over the present block
    ]
)

TAIL = np.dtype(
    [
        ("peaks", np.float32, (PEAKS + 1,)),  # the highest, in falling order
        ("waiting", np.float32),  # the last block's peak: a fault that builds up must not raise its own limit
        ("rms", np.float32),
        ("count", np.float32),  # readings learned, up to the horizon
        ("stale", np.float32),  # readings since the limit was set
        ("plausible", np.float32),  # what a flagged value is learned as, at most
        ("steepness", np.float32),  # near the limit, the tail probability falls as this power of the statistic
    ]
)

_BLOCKS_PER_PEAK = 3  # only the highest third of the blocks' peaks counts as the tail
_DEGREES_PER_VALUE = 2.3  # of freedom in the floor's t quantile, for each independent value
_PLAUSIBLE_ODDS = 0.3  # the chance that a past of this length holds a `plausible` value
_FREAK_ODDS, _FREAKS_FADE_AFTER = 0.06, 600  # the same for a record that is not believed, and from how many readings
_RECORD_POWER, _RECORD_CURVE = 0.05, 0.04
_RUNNING_MARGIN, _RUNNING_POWER = 2.0, 0.16
_HEAVY, _HEAVY_AFTER = 3.6, 2500  # even the least peak is this many times the RMS, after this many readings
_HEAVY_RARITY, _HEAVY_MARGIN = 4.0, 1.3
_ALIKE = 0.25  # how far the least peaks of a symmetric signal's two sides may differ
_RMS_MEMORY = 1e5
_LARGEST = 1e30


class Terms(NamedTuple):
    """What a limit is set for."""

    rate: float  # of false alarms per reading, for this view
    horizon: float  # readings remembered
    memory: float  # readings per independent value
    mirrored: float  # the record of a tail that this one resembles, or 0


@kernel
def close_block(gauge: Record, tail: Record, block: int, horizon: float) -> bool:
    """Learn a finished block, and tell whether the limit is out of date."""
    mean_square, square = np.float64(tail.rms) ** 2, min(gauge.squares / block, _LARGEST**2)
    if tail.count > 20 and mean_square > 0:
        square = min(square, mean_square * (1 + 100 / block))
    tail.count, tail.stale = min(tail.count + block, horizon), tail.stale + block
    tail.rms = math.sqrt(mean_square + (square - mean_square) * block / min(tail.count, _RMS_MEMORY))
    peak, tail.waiting = tail.waiting, min(gauge.peak, _LARGEST)
    gauge.peak = gauge.squares = 0.0
    peaks, rank = tail.peaks, PEAKS
    if peak <= peaks[rank]:
        return bool(8 * tail.stale > tail.count)
    while rank > 0 and peaks[rank - 1] < peak:
        peaks[rank] = peaks[rank - 1]
        rank -= 1
    peaks[rank] = peak
    return True


@inlined_kernel
def discard_pending(gauge: Record, tail: Record) -> None:
    """Drop the peaks that have not been learned yet."""
    gauge.peak = tail.waiting = 0.0


@kernel
def set_limit(gauge: Record, tail: Record, traits: Record, terms: Terms) -> None:
    """Set the limit from the peaks, no lower than Gaussian noise would need, and not far above the record."""
    if tail.count >= np.float32(terms.horizon):
        _forget(tail, tail.stale / terms.horizon)
    tail.stale = 0.0
    used = min(PEAKS, int(tail.count / (_BLOCKS_PER_PEAK * traits.block)))
    degrees = _DEGREES_PER_VALUE * tail.count / terms.memory
    if used < 1 or degrees < 4:
        gauge.sensitivity = 0.0
        return
    normal_square = _normal_quantile_squared(terms.rate * math.sqrt(traits.memory))
    floor = traits.floor * tail.rms * math.sqrt(degrees * math.expm1(normal_square / (degrees - 0.5)))
    peaks, shift = tail.peaks, traits.lightness * tail.rms + 1e-30
    base = peaks[used] + shift
    lesser = 1.0
    for rank in range(1, used):
        lesser *= min((peaks[rank] + shift) / base, 1e30)
    if used >= 4 and tail.count > _FREAKS_FADE_AFTER and peaks[used] > 0:
        # A record that nothing has come near was a fault, and must not hide lesser ones.
        others = math.log(lesser * (peaks[1] + shift) / base)
        credible = _quantile(base, others, used - 1, used / _FREAK_ODDS) - shift
        peaks[0] = max(peaks[1], min(peaks[0], max(credible, floor)))
    excess = math.log(lesser * (peaks[0] + shift) / base)
    rarity = max(1.0, 1 / (tail.count * terms.rate))  # how much longer than its whole past the budget looks ahead
    predicted = _quantile(base, excess, used, max(1.0, used / (tail.count * terms.rate))) - shift
    ceiling = max(peaks[0], terms.mirrored) * _record_margin(tail, traits, rarity)
    limit = max(floor, min(predicted, ceiling), 1e-30)
    gauge.sensitivity = 1 / limit
    tail.plausible = max(peaks[0], _quantile(base, excess, used, used / _PLAUSIBLE_ODDS) - shift)
    pareto_power = used * limit / (limit + shift) / (excess + abs(math.log((limit + shift) / base)) + 1e-9)
    tail.steepness = max(1.0, min(normal_square, pareto_power))


@kernel
def mirrored_record(tail: Record, opposite: Record) -> float:
    """Return the opposite side's record if the signal is symmetric, for then either side could have set it."""
    near, far = tail.peaks[PEAKS], opposite.peaks[PEAKS]
    return float(opposite.peaks[0]) if abs(near - far) < _ALIKE * min(near, far) else 0.0


@kernel
def _quantile(base: float, excess: float, peaks: int, odds: float) -> float:
    """Return the value that one in `odds` of the peaks above `base` exceeds."""
    return base * math.exp(min(excess * math.expm1(math.log(odds) / peaks), 50.0))


@kernel
def _record_margin(tail: Record, traits: Record, rarity: float) -> float:
    """A few wild peaks predict a limit that nothing could reach, yet records are rare whatever the distribution."""
    log_rarity = math.log(rarity)
    if not traits.instant:
        return _RUNNING_MARGIN * math.exp(log_rarity * _RUNNING_POWER)
    margin = math.exp(log_rarity * (_RECORD_POWER + _RECORD_CURVE * log_rarity))
    is_heavy = tail.peaks[PEAKS] > _HEAVY * tail.rms and tail.count > _HEAVY_AFTER
    return margin * min(max(rarity / _HEAVY_RARITY, 1.0), _HEAVY_MARGIN) if is_heavy else margin


@kernel
def _normal_quantile_squared(probability: float) -> float:
    twice_log = -2 * math.log(min(probability, 0.02))
    return twice_log - math.log(2 * math.pi * twice_log)


@kernel
def _forget(tail: Record, share: float) -> None:
    """Lower each peak to where it would be expected, had this share of the past been dropped."""
    peaks, mean_excess = tail.peaks, 0.0
    for rank in range(PEAKS):
        mean_excess += (peaks[rank] - peaks[PEAKS]) / PEAKS
        peaks[rank] -= min(1.0, share * (rank + 1)) * (peaks[rank] - peaks[rank + 1])
    peaks[PEAKS] -= min(share, 1.0) * min(mean_excess, peaks[PEAKS])
