"""A channel's statistics against their limits."""

import numpy as np

from detectors.auto import constants
from detectors.auto.forecast import shift, wander
from detectors.auto.frame import resolution_of
from detectors.auto.post_alarm import adopt, is_latched
from detectors.auto.quantisation import least_shift
from detectors.auto.statistics import OWN_INSTANT, OWN_RUNNING, OWN_STATISTICS, TRAITS, Statistic
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect


@inlined_kernel
def judge_instant(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    """Find the instant statistic that is nearest its limit, and flag the reading if it is beyond."""
    highest = _highest_ratio(gauges, statistics, OWN_INSTANT)
    if len(gauges) > OWN_STATISTICS:
        highest = max(highest, _highest_ratio(gauges, statistics, (Statistic.APART.value,)))
    look.near_threshold = highest > constants.NEAR_THRESHOLD or channel.post_alarm.latched != 0
    if look.near_threshold:
        look.instant, look.instant_statistic = _weigh(channel, gauges, statistics, True)
        look.flagged = look.instant > 1 and channel.readings + 1 >= constants.WARM_UP


@inlined_kernel
def judge_running(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    highest, post_alarm = _highest_ratio(gauges, statistics, OWN_RUNNING), channel.post_alarm
    if len(gauges) > OWN_STATISTICS:
        of_relation = (Statistic.DRIFTED_APART.value, Statistic.LOOSENED.value)
        highest = max(highest, _highest_ratio(gauges, statistics, of_relation))
    if highest > constants.NEAR_THRESHOLD or post_alarm.latched != 0:
        look.near_threshold = True
        look.running, look.running_statistic = _weigh(channel, gauges, statistics, False)
    post_alarm.waited = min(post_alarm.waited, constants.PATIENCE) + 1 if look.running > 1 else 0
    if 0 < post_alarm.waited <= constants.PATIENCE:
        aspect = TRAITS[look.running_statistic].aspect
        may_be_noise = aspect == Aspect.LEVEL and channel.noise.short > constants.NOISY_FROM * channel.noise.medium
        if aspect == Aspect.SPREAD or aspect == Aspect.DYNAMICS or may_be_noise:
            look.running = 1.0


@inlined_kernel
def instant_limit(channel: Record, gauge: Record, which: int) -> float:
    """Return a statistic's limit, widened so that a flicker of one step is never beyond it."""
    if gauge.sensitivity == 0:
        return np.inf
    step = resolution_of(channel) / channel.unit if which != Statistic.APART else 0.0
    limit: float = 1 / gauge.sensitivity + constants.FLICKER * step
    is_cool = TRAITS[which].jump and not channel.post_alarm.unsettled
    return limit * _cooldown_boost(channel.post_alarm, 0.0 if is_cool else 1.0)


@inlined_kernel
def _highest_ratio(gauges: Records, statistics: Floats, among: tuple[int, ...]) -> float:
    highest = 0.0
    for which in among:
        highest = max(highest, statistics[which] * gauges[which].sensitivity)
    return highest


@kernel
def _weigh(channel: Record, gauges: Records, statistics: Floats, instant: bool) -> tuple[float, int]:
    """Return the highest ratio to a limit, and whose it is, with all that can excuse one taken into account."""
    highest, furthest = 0.0, 0
    for which in range(len(gauges)):
        ratio = statistics[which] * gauges[which].sensitivity
        if TRAITS[which].instant != instant or not (ratio > constants.NEAR_THRESHOLD or is_latched(channel, which)):
            continue
        if instant:
            is_free = _unlatched(channel, which, ratio) > 0
            ratio = statistics[which] / instant_limit(channel, gauges[which], which) if is_free else 0.0
        else:
            ratio = _running_ratio(channel, gauges[which], statistics[which], which)
        if ratio > highest:
            highest, furthest = ratio, which
    return highest, furthest


@inlined_kernel
def _running_ratio(channel: Record, gauge: Record, statistic: float, which: int) -> float:
    post_alarm, aspect = channel.post_alarm, TRAITS[which].aspect
    ratio: float = statistic * gauge.sensitivity
    is_level = aspect == Aspect.LEVEL or aspect == Aspect.SEASON or which == Statistic.DRIFTED_APART
    size = statistic * channel.unit if is_level else max(channel.noise.short, channel.noise.long)
    if aspect != Aspect.RELATION and size <= least_shift(channel.quantisation) * resolution_of(channel):
        ratio = 0.0
    refilled = min(2 * constants.SLOW_BASELINE, channel.readings - constants.INITIAL)
    if which == Statistic.LONG_SHIFT and channel.forecast.age < refilled and _wanders(channel):
        ratio /= constants.REFILLING_BOOST
    ratio = _unlatched(channel, which, ratio)
    if post_alarm.cooldown > 0:
        ratio /= _cooldown_boost(post_alarm, constants.LEVEL_COOLDOWN if is_level and not post_alarm.unsettled else 1.0)
        if ratio > 1 and _carries_on(channel, which):
            return 0.0
    return ratio


@inlined_kernel
def _wanders(channel: Record) -> bool:
    """Tell whether its short mean moves by about as much as its noise, which noise alone would not bring about."""
    return bool(2 * wander(channel.forecast) > channel.noise.usual**2)


@kernel
def _carries_on(channel: Record, which: int) -> bool:
    """Follow in silence a drift that has been reported and is still going the same way."""
    post_alarm, direction = channel.post_alarm, channel.post_alarm.direction
    if which == Statistic.LONG_SHIFT or (which == Statistic.MEDIUM_SHIFT and post_alarm.gradual):
        if shift(channel.forecast, TRAITS[which].scale) * direction <= 0:
            return False
        adopt(channel, channel.forecast.means[0], channel.noise.short)
    elif which == (Statistic.ABOVE_SEASON if direction > 0 else Statistic.BELOW_SEASON) and direction != 0:
        post_alarm.latched |= 1 << which
    else:
        return False
    post_alarm.cooldown = post_alarm.cooldown_span
    return True


@inlined_kernel
def _cooldown_boost(post_alarm: Record, weight: float) -> float:
    if post_alarm.cooldown <= 0:
        return 1.0
    return float(1 + weight * constants.COOLDOWN_BOOST * post_alarm.cooldown / post_alarm.cooldown_span)


@inlined_kernel
def _unlatched(channel: Record, which: int, ratio: float) -> float:
    """Return the ratio, or 0 for a statistic that is still reacting to a reported change."""
    if not is_latched(channel, which):
        return ratio
    if channel.post_alarm.hold == 0 and ratio < constants.CALMED:
        channel.post_alarm.latched &= ~(1 << which)
    return 0.0
