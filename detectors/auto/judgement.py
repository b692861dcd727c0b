"""A channel's views against their limits."""

import numpy as np

from detectors.auto.forecast import shift
from detectors.auto.grain import least_shift
from detectors.auto.incident import adopt
from detectors.auto.state import OPENING, WARM_UP
from detectors.auto.views import VIEWS, View
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect

ORDINARY = 0.5  # a view within this share of its limit costs a comparison, and no more

_SLACK_STEPS, _LEAST_STEPS = 1.2, 1.5  # of the sensor's resolution
_PATIENCE = 2  # readings
_REFILLED_AFTER, _REFILLING_BOOST = 1200, 1.35
_CALMED = 0.9  # of its limit
_WARY_BOOST = 2.4  # what limits gain just after a change
_WARY_LEVEL = 0.5  # the part of that for views of the level, which have restarted anyway


@inlined_kernel
def judge_instant(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    """Find the instant view that is nearest its limit, and flag the reading if it is beyond."""
    highest = _highest_ratio(gauges, statistics, 0, View.SHORT_SHIFT.value)
    if len(gauges) > View.APART:
        highest = max(highest, statistics[View.APART] * gauges[View.APART].sensitivity)
    look.stirred = highest > ORDINARY or channel.aftermath.latched != 0
    if look.stirred:
        look.instant, look.instant_view = _weigh(channel, gauges, statistics, True)
        look.flagged = look.instant > 1 and channel.readings >= WARM_UP - 1


@inlined_kernel
def judge_running(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    highest = _highest_ratio(gauges, statistics, View.SHORT_SHIFT.value, min(len(gauges), View.APART.value))
    if highest > ORDINARY or channel.aftermath.latched != 0:
        look.stirred = True
        look.running, look.running_view = _weigh(channel, gauges, statistics, False)
    # The first readings of a step look like a change of spread or dynamics too, so those wait for it to show.
    aftermath = channel.aftermath
    aftermath.waited = aftermath.waited + 1 if look.running > 1 else 0
    if 0 < aftermath.waited <= _PATIENCE:
        aspect = VIEWS[look.running_view].aspect
        if aspect == Aspect.SPREAD or aspect == Aspect.DYNAMICS:
            look.running = 1.0


@inlined_kernel
def instant_limit(channel: Record, gauge: Record, view: int) -> float:
    """Return a view's limit, widened so that a flicker of one step is never beyond it."""
    if gauge.sensitivity == 0:
        return np.inf
    step = channel.grain.resolution / channel.unit if view != View.APART else 0.0
    limit: float = max(1 / gauge.sensitivity + _SLACK_STEPS * step, _LEAST_STEPS * step)
    is_jump = view <= View.JUMP_DOWN
    return limit * _wariness(channel.aftermath, 0.0 if is_jump and not channel.aftermath.unsettled else 1.0)


@inlined_kernel
def _highest_ratio(gauges: Records, statistics: Floats, first: int, end: int) -> float:
    highest = 0.0
    for view in range(first, end):
        highest = max(highest, statistics[view] * gauges[view].sensitivity)
    return highest


@kernel
def _weigh(channel: Record, gauges: Records, statistics: Floats, instant: bool) -> tuple[float, int]:
    """Return the highest ratio to a limit, and its view, with all that can excuse a view taken into account."""
    highest, which = 0.0, 0
    for view in range(len(gauges)):
        ratio = statistics[view] * gauges[view].sensitivity
        if VIEWS[view].instant != instant or not (ratio > ORDINARY or is_latched(channel, view)):
            continue
        if instant:
            is_free = _unlatched(channel, view, ratio) > 0
            ratio = statistics[view] / instant_limit(channel, gauges[view], view) if is_free else 0.0
        else:
            ratio = _running_ratio(channel, gauges[view], statistics[view], view)
        if ratio > highest:
            highest, which = ratio, view
    return highest, which


@inlined_kernel
def _running_ratio(channel: Record, gauge: Record, statistic: float, view: int) -> float:
    aftermath, aspect = channel.aftermath, VIEWS[view].aspect
    ratio: float = statistic * gauge.sensitivity
    is_level = aspect == Aspect.LEVEL or aspect == Aspect.SEASON or view == View.DRIFTED_APART
    size = statistic * channel.unit if is_level else max(channel.noise.short, channel.noise.long)
    if aspect != Aspect.RELATION and size <= least_shift(channel.grain):
        ratio = 0.0
    if view == View.LONG_SHIFT and channel.forecast.age < min(_REFILLED_AFTER, channel.readings - OPENING):
        ratio /= _REFILLING_BOOST  # a mean that has restarted may cover only part of a slow cycle
    ratio = _unlatched(channel, view, ratio)
    if aftermath.wary > 0:
        ratio /= _wariness(aftermath, _WARY_LEVEL if is_level and not aftermath.unsettled else 1.0)
        if ratio > 1 and _carries_on(channel, view):
            return 0.0
    return ratio


@kernel
def _carries_on(channel: Record, view: int) -> bool:
    """Follow in silence a drift that has been reported and is still going the same way."""
    aftermath = channel.aftermath
    if view == View.LONG_SHIFT or (view == View.MEDIUM_SHIFT and aftermath.gradual):
        if shift(channel.forecast, view - View.SHORT_SHIFT) * aftermath.direction <= 0:
            return False
        adopt(channel, channel.forecast.means[0], channel.noise.short)
    elif view == (View.ABOVE_SEASON if aftermath.direction > 0 else View.BELOW_SEASON) and aftermath.direction != 0:
        aftermath.latched |= 1 << view
    else:
        return False
    aftermath.wary = aftermath.wary_span
    return True


@inlined_kernel
def _wariness(aftermath: Record, weight: float) -> float:
    return float(1 + weight * _WARY_BOOST * aftermath.wary / aftermath.wary_span) if aftermath.wary > 0 else 1.0


@inlined_kernel
def is_latched(channel: Record, view: int) -> bool:
    return bool(channel.aftermath.latched >> view & 1)


@inlined_kernel
def _unlatched(channel: Record, view: int, ratio: float) -> float:
    """Return the ratio, or 0 for a view that is still reacting to a reported change."""
    if not is_latched(channel, view):
        return ratio
    if channel.aftermath.hold == 0 and ratio < _CALMED:
        channel.aftermath.latched &= ~(1 << view)
    return 0.0
