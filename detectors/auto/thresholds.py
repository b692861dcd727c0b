"""What the tails of a channel's statistics learn of each reading."""

import numpy as np

from detectors.auto import constants
from detectors.auto.habit import alarms_are_habit
from detectors.auto.initialisation import zero
from detectors.auto.post_alarm import is_latched
from detectors.auto.state import Moment
from detectors.auto.statistics import OWN_SHARE, OWN_STATISTICS, TRAITS, Statistic
from detectors.auto.tail import (
    Terms,
    close_block,
    mirrored_record,
    normal_quantile_squared,
    set_limit,
    student_quantile,
)
from detectors.core.budget import HIGHEST_RATE
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect

_SHORTEST_BLOCK = int(TRAITS["block"].min())


@inlined_kernel
def update_thresholds(
    channel: Record, look: Record, gauges: Records, tails: Records, statistics: Floats, moment: Moment
) -> None:
    """Add the statistics to their blocks, and learn the blocks that end here."""
    post_alarm = channel.post_alarm
    if look.near_threshold:
        _censor(channel, gauges, tails, statistics)
    for which in range(len(gauges)):
        gauges[which].peak = max(gauges[which].peak, np.float32(statistics[which]))
        gauges[which].squares += statistics[which] * statistics[which]
    if channel.readings % _SHORTEST_BLOCK == 0:
        _close_blocks(channel, gauges, tails, moment)
    post_alarm.hold, post_alarm.cooldown = max(post_alarm.hold - 1, 0), max(post_alarm.cooldown - 1, 0.0)
    channel.habit.recent_alarms *= 1 - moment.budget


@kernel
def _censor(channel: Record, gauges: Records, tails: Records, statistics: Floats) -> None:
    """Keep a fault out of the tails, so that the same fault alerts again, unless it has become the normal thing."""
    post_alarm, is_habit = channel.post_alarm, alarms_are_habit(channel.habit, channel.readings)
    learns_all = is_habit or channel.readings < constants.YOUNG or (post_alarm.cooldown > 0 and post_alarm.unsettled)
    for which in range(len(gauges)):
        traits, tail, statistic = TRAITS[which], tails[which], statistics[which]
        latched, ratio = is_latched(channel, which), statistic * gauges[which].sensitivity
        if latched and post_alarm.hold > 0 and not is_habit and not traits.absolute:
            statistics[which] = min(max(statistic, -tail.rms), tail.rms)
        elif ratio > 1 and not (learns_all or latched):
            statistics[which] = min(statistic, tail.plausible if ratio < constants.GROSS else tail.peaks[0])
        elif ratio > 1 and traits.jump:  # what switches on will switch off
            gauges[traits.opposite].peak = max(gauges[traits.opposite].peak, statistic)


@kernel
def _close_blocks(channel: Record, gauges: Records, tails: Records, moment: Moment) -> None:
    rate = _rate(channel, moment) / (1.0 if len(gauges) > OWN_STATISTICS else OWN_SHARE)
    is_habit = alarms_are_habit(channel.habit, channel.readings)
    if channel.season.renewed:
        channel.season.renewed = 0
        for which in (Statistic.ABOVE_SEASON.value, Statistic.BELOW_SEASON.value):
            zero(gauges[which : which + 1], 0)
            zero(tails[which : which + 1], 0)
    for which in range(len(gauges)):
        traits, gauge, tail = TRAITS[which], gauges[which], tails[which]
        if channel.readings & (traits.block - 1):
            continue
        # A running statistic takes a while to show its range.
        is_early = channel.readings <= (
            constants.JUMPS_FROM if traits.jump else max(traits.block, constants.OTHERS_FROM)
        )
        is_unused = gauge.squares == 0 and (traits.aspect == Aspect.SEASON or traits.aspect == Aspect.RELATION)
        if is_early or is_unused:
            gauge.peak = gauge.squares = 0.0
        elif close_block(gauge, tail, traits.block, moment.horizon) or channel.readings == constants.YOUNG:
            mirrored = mirrored_record(tail, tails[traits.opposite]) if traits.opposite >= 0 else 0.0
            range_ratio = _range_ratio(tails)
            memory = _memory(traits, range_ratio, moment.interval)
            set_limit(
                gauge, tail, traits, Terms(traits.share * rate, moment.horizon, memory, range_ratio, mirrored, is_habit)
            )
        if traits.jump and channel.readings < constants.YOUNG and channel.unit > 0:
            gauge.sensitivity = 1 / _young_limit(channel, traits.share * rate)


@inlined_kernel
def _rate(channel: Record, moment: Moment) -> float:
    """Return the false alarms that the channel may raise, for each reading that its model sees."""
    budget = moment.budget * max(channel.filling.spacing, 1.0)
    allowed = max(budget, constants.SETTLING_ALARMS / channel.readings)
    return float(min(allowed, HIGHEST_RATE) / moment.watched)


@inlined_kernel
def _young_limit(channel: Record, rate: float) -> float:
    sigma = constants.SIGMA_PER_SPREAD * channel.noise.usual / channel.unit
    quantile = student_quantile(normal_quantile_squared(rate), constants.YOUNG_FREEDOM * channel.readings)
    return float(min(max(sigma * quantile, 1e-30), 1e30))


@inlined_kernel
def _range_ratio(tails: Records) -> float:
    jump = np.float64(tails[Statistic.JUMP_UP].rms)
    return float((tails[Statistic.HIGH].rms / jump) ** 2) if jump > 0 else 1.0


@inlined_kernel
def _memory(traits: Record, range_ratio: float, interval: float) -> float:
    """Return the readings per independent value. A signal that wanders has shown less of itself than noise has."""
    if traits.absolute:
        return float(max(traits.memory, range_ratio))
    if traits.aspect == Aspect.LEVEL:
        excess = max(range_ratio - 1, 0.0)
        long_memory = constants.MEMORIES[2 * traits.scale + 1]
        return float(traits.memory + long_memory * excess / (excess + constants.WANDER_ONSET))
    if traits.aspect == Aspect.SEASON:
        return float(max(traits.memory, constants.SEASON_CORRELATION / interval))
    return float(traits.memory)
