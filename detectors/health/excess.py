"""How far the channels' levels are from the reference, as a multiple of what the false-alarm budget allows.

Wear may be large in one channel, or small in each and shared by many, so both the largest and the sum are judged.
"""

import math

from detectors.core.compiled import Record, Records, inlined_kernel, kernel

STAGES = (1.0, 3.0, 6.0)  # the excess at which each begins: a health of 0.9, 0.5 and 0.2
_BUDGET_SHARE = 1 / 8  # wear takes half the budget, for two gauges with two statistics each
_HIGHEST_CHANCE = 5e-4  # for a block. An incident lasts days, so even a lax budget should not buy one a month
_FLICKER = 0.4  # the level's least spread, in the sensor's steps: a move of one step is never wear


@inlined_kernel
def health_of(excess: float) -> float:
    return 1 / (1 + (excess / STAGES[1]) ** 2)


@inlined_kernel
def _normal_limit(chance: float) -> float:
    """Return the z that a Gaussian's size exceeds with this chance. Newton's method descends from an upper bound."""
    z = math.sqrt(-2 * math.log(chance))
    for _ in range(5):
        tail = math.erfc(z / math.sqrt(2))
        z += math.log(tail / chance) * tail * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
    return z


@kernel
def set_limits(gauge: Record, false_alarm_every: float) -> None:
    chance = min(max(_BUDGET_SHARE * gauge.block_seconds / false_alarm_every, 1e-15), _HIGHEST_CHANCE)
    count = max(gauge.varied, 1.0)
    gauge.limits_for, gauge.one_limit = false_alarm_every, _normal_limit(chance / count) ** 2
    # Satterthwaite's scaled χ², by Wilson and Hilferty's cube root.
    variance = 2 * (count + gauge.overlap) / (9 * count**2)
    spread_out = count * (1 - variance + _normal_limit(2 * chance) * math.sqrt(variance)) ** 3
    # Its tail is too light if all the overlap comes from one common cause.
    largest = 1 + math.sqrt(gauge.overlap * (count - 1) / count)
    gauge.sum_limit = max(spread_out, largest * _normal_limit(chance) ** 2 + count - largest)


@inlined_kernel
def squared_score(channel: Record) -> float:
    """Return Student's t² of a channel's level."""
    spread = max(channel.spread, _FLICKER * channel.step)
    return min(abs(channel.level) / spread, 1e50) ** 2 if channel.matters and spread > 0 else 0.0


@inlined_kernel
def own_excess(gauge: Record, channel: Record) -> float:
    if channel.freedom == 0:
        return 0.0
    return math.sqrt(squared_score(channel) / (channel.freedom * math.expm1(gauge.one_limit / (channel.freedom - 0.5))))


@kernel
def excess_of(gauge: Record, channels: Records) -> float:
    """Return the factor by which all levels would have to shrink for neither statistic to pass its limit."""
    excess = 0.0
    for c in range(len(channels)):
        excess = max(excess, own_excess(gauge, channels[c]))
    shrink = max(excess, 1.0)
    for _ in range(30):
        total = 0.0
        for c in range(len(channels)):
            channel = channels[c]
            if channel.block_spread > 0:
                # Wallace, "Bounds on Normal Approximations to Student's and the Chi-Square Distributions".
                total += (channel.freedom - 0.5) * math.log1p(squared_score(channel) / (channel.freedom * shrink**2))
        factor = math.sqrt(total / gauge.sum_limit)
        shrink *= factor
        if factor < 1.01:
            break
    return max(excess, shrink)
