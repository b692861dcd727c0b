"""A lapse: a channel stays far from what its context implies, as power does when a turbine stands in a good wind.

It needs only a few readings, where the gauge needs hours. And it rests on the context's robust scale alone, so stops
within the reference do not blunt it.
"""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel
from detectors.health.allowance import charge, factor_at
from detectors.health.gauge import CALM, Terms
from detectors.robust import clip

_FAR = 5.0  # standard deviations: once in two million for Gaussian errors, however they are correlated
_WEIGHT, _CLIP = 0.25, 1.6  # so it takes four wild readings in a row
_EASED_READINGS = 12  # three times that, so that a machine which stutters is one incident
_CREDIT, _GROWTH = 4.0, 1.25  # real stops come in bunches


@inlined_kernel
def follow_lapse(lapse: Record, channels: Records, signal: Floats, mode: int, time: float, terms: Terms) -> None:
    limit, largest = _FAR * factor_at(lapse.allowance, time, terms.false_alarm_every), 0.0
    for c in range(len(channels)):
        channel = channels[c]
        if channel.freedom > 0 and not math.isnan(signal[c]):
            usual = channel.modes[mode].mean + channel.centre - channel.mean if terms.trailing else 0.0
            channel.quick += _WEIGHT * (clip(signal[c] - usual, 0.0, _CLIP * limit) - channel.quick)
        largest = max(largest, abs(channel.quick))
    lapse.excess = largest / limit
    lapse.eased = lapse.eased + 1 if lapse.excess < CALM else 0
    if lapse.excess >= 1:
        lapse.stage = 1
    elif lapse.stage and lapse.eased >= _EASED_READINGS:
        lapse.stage = 0
        charge(lapse.allowance, time, terms.false_alarm_every, _CREDIT, _GROWTH)
    if lapse.eased and not lapse.stage:
        lapse.calm_at = time
