"""A lapse: a channel stays far from what its context implies, as power does when a turbine stands in a good wind.

It needs only a few readings, where the gauge needs hours. And it rests on the context's robust scale alone, so stops
within the reference do not blunt it.
"""

from detectors.core.compiled import Record, Records, inlined_kernel
from detectors.health.allowance import Credit, charge, widening
from detectors.health.gauge import CALM, stage_of
from detectors.health.terms import Terms, matters
from detectors.robust import clip, median_of_three

_FAR = 5.0  # standard deviations: once in two million for Gaussian errors, however they are correlated
_WEIGHT, _SLEW = 0.25, 1.25  # so it takes four wild readings in a row
_MOST = 4.0  # a lapse is a warning at worst: what lasts is for the gauge to judge
_WEAR_AT_WORST_LOAD = 2.0  # times its mean: wear that is anywhere from nothing to that has this mean
_EASED_READINGS = 12  # three times that, so that a machine which stutters is one incident
_RECENTRED = 2.0  # standard deviations. The context centres a reference far better, so only a new normal lies beyond
_CREDIT = Credit(budgets=1.0, free=8.0, growth=1.25)  # real stops come in bunches


@inlined_kernel
def lapse_limit(lapse: Record, time: float, terms: Terms) -> float:
    return _FAR * widening(lapse.allowance, _CREDIT, time, terms.false_alarm_every)


@inlined_kernel
def follow_signal(channel: Record, mode: Record, signal: float, limit: float, is_worn: bool, terms: Terms) -> None:
    """On a worn machine, only what goes beyond the wear counts. Wear shows more at some loads than at others."""
    usual = mode.mean + channel.centre - channel.mean
    signal -= usual if terms.trailing or abs(usual) > _RECENTRED else 0.0
    signal -= median_of_three(signal, 0.0, _WEAR_AT_WORST_LOAD * channel.level) if is_worn else 0.0
    change = (clip(signal, 0.0, _MOST * limit) if matters(terms, signal * channel.unit) else 0.0) - channel.quick
    channel.quick += _WEIGHT * clip(change, 0.0, max(_SLEW * limit, abs(channel.quick)))


@inlined_kernel
def judge_lapse(lapse: Record, channels: Records, limit: float, time: float, terms: Terms) -> bool:
    """Tell whether a lapse has begun or deepened."""
    largest = 0.0
    for c in range(len(channels)):
        largest = max(largest, abs(channels[c].quick))
    lapse.excess = largest / limit
    lapse.eased = lapse.eased + 1 if lapse.excess < CALM else 0
    is_worse = stage_of(lapse.excess) > lapse.stage
    lapse.stage = max(lapse.stage, stage_of(lapse.excess))
    if lapse.stage and lapse.eased >= _EASED_READINGS:
        lapse.stage = 0
        charge(lapse.allowance, _CREDIT, time, terms.false_alarm_every)
    if lapse.eased and not lapse.stage:
        lapse.calm_at = time
    return bool(is_worse)
