"""A channel's views against their limits, and what their tails learn of them."""

import numpy as np

from detectors.auto.forecast import MEMORIES, shift
from detectors.auto.grain import least_shift
from detectors.auto.incident import adopt, is_strained
from detectors.auto.state import WARM_UP, Moment
from detectors.auto.tail import Terms, close_block, set_limit
from detectors.auto.views import VIEWS, View
from detectors.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.scores import Aspect

ORDINARY = 0.5  # a view within this share of its limit costs a comparison, and no more

_SLACK_STEPS = 1.2
_LEAST_STEPS = 1.5
_STILL_FLAGGED = 0.5
_CALMED = 0.8
_WARY_BOOST = 1.1
_WARY_LEVEL = 0.4
_WANDER = 1.0
_SHIFT_WANDER = 1.0
_UNFOLDING_BLOCKS = 1.0
_WANDER_ONSET = 10.0
_SEASON_MEMORY = 3600


@inlined_kernel
def judge_instant(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    """Find the instant view that is nearest its limit, and flag the reading if it is beyond."""
    highest = _highest_ratio(gauges, statistics, 0, View.SHORT_SHIFT.value)
    if len(gauges) > View.APART:
        highest = max(highest, statistics[View.APART] * gauges[View.APART].sensitivity)
    look.stirred = highest > ORDINARY or channel.aftermath.latched != 0
    side = 1 if look.value > look.expected else -1
    if look.stirred:
        look.instant, look.instant_view = _weigh(channel, gauges, statistics, True)
        # The forecast creeps after a step, which must not pass for the end of a spike.
        continues = channel.side == side and not VIEWS[look.instant_view].absolute
        look.flagged = look.instant > (_STILL_FLAGGED if continues else 1.0) and channel.readings >= WARM_UP - 1
    channel.side = side if look.flagged else 0


@inlined_kernel
def judge_running(channel: Record, look: Record, gauges: Records, statistics: Floats) -> None:
    highest = _highest_ratio(gauges, statistics, View.SHORT_SHIFT.value, min(len(gauges), View.APART.value))
    if highest > ORDINARY or channel.aftermath.latched != 0:
        look.stirred = True
        look.running, look.running_view = _weigh(channel, gauges, statistics, False)


@inlined_kernel
def instant_limit(channel: Record, gauge: Record, view: int) -> float:
    """Return a view's limit, widened so that a flicker of one step is never beyond it."""
    if gauge.sensitivity == 0:
        return np.inf
    step = channel.grain.resolution / channel.unit
    limit: float = max(1 / gauge.sensitivity + _SLACK_STEPS * step, _LEAST_STEPS * step)
    is_jump = view <= View.JUMP_DOWN
    return limit * _wariness(channel.aftermath, 0.0 if is_jump and not channel.aftermath.unsettled else 1.0)


@inlined_kernel
def teach(channel: Record, look: Record, gauges: Records, tails: Records, statistics: Floats, moment: Moment) -> None:
    """Add the statistics to their blocks, and learn the blocks that end here."""
    aftermath = channel.aftermath
    if look.stirred:
        _censor(channel, gauges, tails, statistics)
    for view in range(len(gauges)):
        gauges[view].peak = max(gauges[view].peak, np.float32(statistics[view]))
        gauges[view].squares += statistics[view] * statistics[view]
    if channel.readings % 4 == 0:
        _close_blocks(channel, gauges, tails, moment)
    aftermath.hold, aftermath.wary = max(aftermath.hold - 1, 0), max(aftermath.wary - 1, 0.0)
    aftermath.strain *= 1 - moment.budget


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
        if VIEWS[view].instant != instant or not (ratio > ORDINARY or _is_latched(channel, view)):
            continue
        if instant:
            ratio = _unlatched(channel, view, statistics[view] / instant_limit(channel, gauges[view], view))
        else:
            ratio = _running_ratio(channel, gauges[view], statistics[view], view)
        if ratio > highest:
            highest, which = ratio, view
    return highest, which


@inlined_kernel
def _running_ratio(channel: Record, gauge: Record, statistic: float, view: int) -> float:
    aftermath, aspect = channel.aftermath, VIEWS[view].aspect
    ratio: float = statistic * gauge.sensitivity
    is_level = aspect == Aspect.LEVEL or aspect == Aspect.SEASON or view == View.DRIFTED_APART  # noqa: SIM109
    if (is_level or view == View.NOISIEST) and statistic * channel.unit <= least_shift(channel.grain):
        ratio = 0.0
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
def _is_latched(channel: Record, view: int) -> bool:
    return bool(channel.aftermath.latched >> view & 1)


@inlined_kernel
def _unlatched(channel: Record, view: int, ratio: float) -> float:
    """Return the ratio, or 0 for a view that is still reacting to a reported change."""
    if not _is_latched(channel, view):
        return ratio
    if channel.aftermath.hold == 0 and ratio < _CALMED:
        channel.aftermath.latched &= ~(1 << view)
    return 0.0


@kernel
def _censor(channel: Record, gauges: Records, tails: Records, statistics: Floats) -> None:
    """Keep a fault out of the tails, so that the same fault alerts again, unless it has become the normal thing."""
    aftermath, strained = channel.aftermath, is_strained(channel)
    learns_all = strained or channel.readings < WARM_UP or (aftermath.wary > 0 and aftermath.unsettled)
    for view in range(len(gauges)):
        latched = _is_latched(channel, view)
        if latched and aftermath.hold > 0 and not strained and not VIEWS[view].absolute:
            statistics[view] = min(max(statistics[view], -tails[view].rms), tails[view].rms)
        elif statistics[view] * gauges[view].sensitivity > 1:
            if not (learns_all or latched):
                statistics[view] = min(statistics[view], tails[view].plausible)
            elif view <= View.JUMP_DOWN:  # what switches on will switch off
                gauges[view ^ 1].peak = max(gauges[view ^ 1].peak, statistics[view])


@kernel
def _close_blocks(channel: Record, gauges: Records, tails: Records, moment: Moment) -> None:
    for view in range(len(gauges)):
        traits = VIEWS[view]
        if channel.readings & (traits.block - 1):
            continue
        # A running view starts at zero, and takes a while to show its range.
        is_young = not traits.instant and channel.readings <= _UNFOLDING_BLOCKS * traits.block
        if is_young or (gauges[view].squares == 0 and view >= View.ABOVE_SEASON):
            gauges[view].peak = gauges[view].squares = 0.0
        elif close_block(gauges[view], tails[view], traits.block, moment.horizon):
            terms = Terms(min(0.01, traits.share * moment.rate), moment.horizon, _memory(tails, view, moment.interval))
            set_limit(gauges[view], tails[view], traits, terms)


@inlined_kernel
def _memory(tails: Records, view: int, interval: float) -> float:
    """Return the readings per independent value. A signal that wanders has shown less of itself than noise has."""
    traits, jump = VIEWS[view], np.float64(tails[View.JUMP_UP].rms)
    wander = (tails[View.HIGH].rms / jump) ** 2 if jump > 0 else 1.0
    if view == View.HIGH or view == View.LOW:  # noqa: SIM109
        return float(max(traits.memory, _WANDER * wander))
    if traits.aspect == Aspect.LEVEL:
        long_memory = MEMORIES[2 * (view - View.SHORT_SHIFT) + 1]
        excess = max(wander - 1, 0.0)
        return float(traits.memory + _SHIFT_WANDER * long_memory * excess / (excess + _WANDER_ONSET))
    return float(max(traits.memory, _SEASON_MEMORY / interval) if traits.aspect == Aspect.SEASON else traits.memory)
