"""How large a statistic may grow: peaks over a threshold, with a predictive tail.

If the logarithms of the k highest peaks exceed the next by exponential amounts that sum to S, a new peak
exceeds it by x with probability (1 + x/S)^−k. That is wide while k is small, as Student's t is.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, Records, inlined_kernel, kernel

_PEAKS = constants.PEAKS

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
        ("peaks", np.float32, (_PEAKS + 1,)),  # the highest, in falling order
        ("waiting", np.float32),  # the last block's peak: a fault that builds up must not raise its own limit
        ("rms", np.float32),
        ("count", np.float32),  # readings learned, up to the horizon
        ("stale", np.float32),  # readings since the limit was set
        ("plausible", np.float32),  # what a flagged value is learned as, at most
        ("steepness", np.float32),  # near the limit, the tail probability falls as this power of the statistic
    ]
)

_RMS_MEMORY = 1e5  # beyond which float32 would lose a block's part
_LARGEST = 1e30


class Terms(NamedTuple):
    """What a limit is set for."""

    rate: float  # of false alarms per reading, for this statistic
    horizon: float  # readings remembered
    memory: float  # readings per independent value
    range_ratio: float  # the signal's variance over its errors'
    mirrored: float  # the record of a tail that this one resembles, or 0
    is_habit: bool  # whether even a lone record is to be believed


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
    peaks, rank = tail.peaks, _PEAKS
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
    used, degrees = _peaks_in_use(tail, traits), constants.FREEDOM_PER_VALUE * tail.count / terms.memory
    if used < 1 or degrees < 4:
        gauge.sensitivity = 0.0
        return
    likeness = gaussian_likeness(tail, traits)
    is_mature = tail.count > constants.LIFETIME
    rate = terms.rate * (1 + constants.OVERLAP * likeness * is_mature)
    normal_square = normal_quantile_squared(rate * math.sqrt(traits.memory))
    floor = traits.floor * tail.rms * student_quantile(normal_square, degrees)
    peaks, shift = tail.peaks, traits.lightness * tail.rms + 1e-30
    if used >= _PEAKS // 2 and tail.count > constants.FREAKS_FROM and peaks[used] > 0 and not terms.is_habit:
        _doubt_record(peaks, used, shift, floor)
    base, excess = peaks[used] + shift, _excess(peaks, used, shift, 0)
    # A tail that has looked Gaussian so far is given as many imagined peaks again, at a Gaussian's falling slope.
    imagined = _PEAKS * likeness if traits.instant or is_mature else 0.0
    imagined_excess = imagined * np.float64(tail.rms) ** 2 / (base * (peaks[used] + 2 * tail.rms) + 1e-300)
    rarity = 1 / (tail.count * rate)  # how much longer than its whole past the budget looks ahead
    predicted = _quantile(base, excess + imagined_excess, used + imagined, max(1.0, used * rarity)) - shift
    margin = _record_margin(tail, traits, max(1.0, rarity), max(terms.memory, terms.range_ratio))
    ceiling = max(peaks[0], terms.mirrored) * margin
    limit = max(floor, min(predicted, ceiling), 1e-30)
    gauge.sensitivity = 1 / limit
    tail.plausible = max(peaks[0], _quantile(base, excess, used, used / constants.PLAUSIBLE_ODDS) - shift)
    pareto_power = used * limit / (limit + shift) / (excess + abs(math.log((limit + shift) / base)) + 1e-9)
    tail.steepness = max(1.0, min(normal_square, pareto_power))


@inlined_kernel
def _peaks_in_use(tail: Record, traits: Record) -> int:
    return min(_PEAKS, int(tail.count / (constants.BLOCKS_PER_PEAK * traits.block)))


@inlined_kernel
def _excess(peaks: Records, used: int, shift: float, first: int) -> float:
    """Return S, with one logarithm for all the peaks."""
    product = 1.0
    for rank in range(first, used):
        product *= min((peaks[rank] + shift) / (peaks[used] + shift), 1e30)
    return math.log(product)


@inlined_kernel
def _doubt_record(peaks: Records, used: int, shift: float, floor: float) -> None:
    """A record that nothing has come near was a fault, and must not hide lesser ones."""
    others = _excess(peaks, used, shift, 1) + math.log((peaks[1] + shift) / (peaks[used] + shift))
    credible = _quantile(peaks[used] + shift, others, used - 1, used / constants.FREAK_ODDS) - shift
    peaks[0] = max(peaks[1], min(peaks[0], max(credible, floor)))


@kernel
def gaussian_likeness(tail: Record, traits: Record) -> float:
    """Return 1 if a statistic's middling peak is no higher than a Gaussian's, falling to 0 beyond it."""
    rank = _peaks_in_use(tail, traits) // 2
    twice_log = -2 * math.log(
        min((rank + 0.5) * (1.0 if traits.instant else math.sqrt(traits.memory)) / max(tail.count, 1.0), 0.1)
    )
    gaussian = tail.rms * math.sqrt(twice_log - math.log(2 * math.pi * twice_log) + 0.5)
    surplus = tail.peaks[rank] / (gaussian + 1e-300) - 1
    return float(min(max(1 - surplus / constants.GAUSSIAN_WITHIN, 0.0), 1.0))


@kernel
def mirrored_record(tail: Record, opposite: Record) -> float:
    """Return the opposite side's record if the signal is symmetric, for then either side could have set it."""
    near, far = tail.peaks[_PEAKS], opposite.peaks[_PEAKS]
    return float(opposite.peaks[0]) if abs(near - far) < constants.ALIKE * min(near, far) else 0.0


@kernel
def _quantile(base: float, excess: float, peaks: float, odds: float) -> float:
    """Return the value that one in `odds` of the peaks above `base` exceeds."""
    return base * math.exp(min(excess * math.expm1(math.log(odds) / peaks), 50.0))


@kernel
def _record_margin(tail: Record, traits: Record, rarity: float, memory: float) -> float:
    log_rarity = math.log(rarity)
    if not traits.instant:
        doubt = constants.BLOCKS_PER_PEAK * max(traits.block, memory) / tail.count  # a record of few values says little
        return float((constants.RUNNING_MARGIN + min(doubt, 1.0)) * math.exp(log_rarity * constants.RUNNING_POWER))
    margin = math.exp(constants.RECORD_CURVE * log_rarity**2)
    is_heavy = tail.peaks[_PEAKS] > constants.HEAVY * tail.rms and tail.count > constants.HEAVY_FROM
    return margin * min(max(rarity / constants.HEAVY_RARITY, 1.0), constants.HEAVY_MARGIN) if is_heavy else margin


@kernel
def normal_quantile_squared(probability: float) -> float:
    twice_log = -2 * math.log(min(probability, 0.02))
    return twice_log - math.log(2 * math.pi * twice_log)


@kernel
def student_quantile(normal_square: float, degrees: float) -> float:
    """Return the quantile of Student's t that matches a Gaussian one, given squared."""
    return math.sqrt(degrees * math.expm1(normal_square / (degrees - 0.5)))


@kernel
def _forget(tail: Record, share: float) -> None:
    """Lower each peak to where it would be expected, had this share of the past been dropped."""
    peaks, mean_excess = tail.peaks, 0.0
    for rank in range(_PEAKS):
        mean_excess += (peaks[rank] - peaks[_PEAKS]) / _PEAKS
        peaks[rank] -= min(1.0, share * (rank + 1)) * (peaks[rank] - peaks[rank + 1])
    peaks[_PEAKS] -= min(share, 1.0) * min(mean_excess, peaks[_PEAKS])
