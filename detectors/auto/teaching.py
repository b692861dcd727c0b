"""What the tails of a channel's views learn of each reading."""

import numpy as np

from detectors.auto.forecast import MEMORIES
from detectors.auto.incident import is_strained
from detectors.auto.judgement import is_latched
from detectors.auto.opening import zero
from detectors.auto.state import WARM_UP, Moment
from detectors.auto.tail import Terms, close_block, mirrored_record, set_limit
from detectors.auto.views import VIEWS, View
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect

_JUMPS_FROM, _OTHERS_FROM = 32, 16  # readings before tails start to learn
_FAR = 1.35  # times its limit: a value so far out is surely a fault, and teaches no more than the record
_WANDER_ONSET = 7.0
_SEASON_MEMORY = 3600  # seconds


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


@kernel
def _censor(channel: Record, gauges: Records, tails: Records, statistics: Floats) -> None:
    """Keep a fault out of the tails, so that the same fault alerts again, unless it has become the normal thing."""
    aftermath, strained = channel.aftermath, is_strained(channel)
    learns_all = strained or channel.readings < WARM_UP or (aftermath.wary > 0 and aftermath.unsettled)
    for view in range(len(gauges)):
        latched, ratio = is_latched(channel, view), statistics[view] * gauges[view].sensitivity
        if latched and aftermath.hold > 0 and not strained and not VIEWS[view].absolute:
            statistics[view] = min(max(statistics[view], -tails[view].rms), tails[view].rms)
        elif ratio > 1:
            if not (learns_all or latched):
                statistics[view] = min(
                    statistics[view], tails[view].plausible if ratio < _FAR else tails[view].peaks[0]
                )
            elif view <= View.JUMP_DOWN:  # what switches on will switch off
                gauges[view ^ 1].peak = max(gauges[view ^ 1].peak, statistics[view])


@kernel
def _close_blocks(channel: Record, gauges: Records, tails: Records, moment: Moment) -> None:
    for view in range(len(gauges)):
        traits = VIEWS[view]
        if channel.readings & (traits.block - 1):
            continue
        if traits.aspect == Aspect.SEASON and channel.season.renewed:
            zero(gauges[view : view + 1])
            zero(tails[view : view + 1])
            channel.season.renewed = view == View.ABOVE_SEASON
        # The first forecasts are wild, and a running view takes a while to show its range.
        is_young = channel.readings <= (_JUMPS_FROM if view <= View.JUMP_DOWN else max(traits.block, _OTHERS_FROM))
        if is_young or (gauges[view].squares == 0 and view >= View.ABOVE_SEASON):
            gauges[view].peak = gauges[view].squares = 0.0
        elif close_block(gauges[view], tails[view], traits.block, moment.horizon):
            mirrored = mirrored_record(tails[view], tails[view ^ 1]) if view <= View.LOW else 0.0
            rate, memory = min(0.01, traits.share * moment.rate), _memory(tails, view, moment.interval)
            terms = Terms(rate, moment.horizon, memory, mirrored)
            set_limit(gauges[view], tails[view], traits, terms)


@inlined_kernel
def _memory(tails: Records, view: int, interval: float) -> float:
    """Return the readings per independent value. A signal that wanders has shown less of itself than noise has."""
    traits, jump = VIEWS[view], np.float64(tails[View.JUMP_UP].rms)
    wander = (tails[View.HIGH].rms / jump) ** 2 if jump > 0 else 1.0
    if view == View.HIGH or view == View.LOW:
        return float(max(traits.memory, wander))
    if traits.aspect == Aspect.LEVEL:
        long_memory = MEMORIES[2 * (view - View.SHORT_SHIFT) + 1]
        excess = max(wander - 1, 0.0)
        return float(traits.memory + long_memory * excess / (excess + _WANDER_ONSET))
    return float(max(traits.memory, _SEASON_MEMORY / interval) if traits.aspect == Aspect.SEASON else traits.memory)
