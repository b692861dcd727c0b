"""One reading of one series: it is scored, then learned, and then it is decided what to say of it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.auto import constants
from detectors.auto.admission import admit
from detectors.auto.alarms import raise_change, raise_notices, raise_outlier
from detectors.auto.incident import follow_incident, has_moved, is_lasting
from detectors.auto.judgement import judge_instant, judge_running
from detectors.auto.notice import Topic
from detectors.auto.relation import compare_channels, follow_residual, learn_covariance
from detectors.auto.report import fill_bands, tail_probability, unflagged_evp
from detectors.auto.scoring import learn_reading, score_instant, score_running
from detectors.auto.state import AutoState, Case, Moment, Scratch, prefetch_channel
from detectors.auto.statistics import TRAITS, Statistic
from detectors.auto.thresholds import update_thresholds
from detectors.core.budget import alarm_rate, tick
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.prefetch import AHEAD
from detectors.core.scores import Aspect, Batch, Scores


class Settings(NamedTuple):
    false_alarm_every: float
    pauses: bool  # whether gaps are planned


class Decision(IntEnum):
    NOTHING = 0
    OUTLIER = 1
    CHANGE = 2


@kernel
def step_batch(
    state: AutoState, batch: Batch, local_times: Floats, scores: Scores, settings: Settings, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, looks = batch.rows[reading], scratch.looks
        series, moment = state.series[row], _moment(state, row, batch.times[reading], local_times[reading], settings)
        related, flagged = _score(state, row, batch.values[reading], moment, scratch)
        if batch.bands or flagged:
            fill_bands(state, row, looks, scores, reading)
        in_incident = flagged or series.open > 0
        starts_run = in_incident and follow_incident(series, state.channels[row], looks, moment.time, flagged)
        _learn(state, row, moment, scratch, batch.rows[min(reading + AHEAD, len(batch.rows) - 1)])
        if related and not flagged:
            learn_covariance(state, row, looks)
        _report(state, batch, scores, Case(reading, row, moment), scratch, flagged, starts_run)


@inlined_kernel
def _moment(state: AutoState, row: int, time: float, local: float, settings: Settings) -> Moment:
    clock, channels = state.clocks[row], state.channels[row]
    gap = abs(time - clock.last) / clock.interval if clock.interval > 0 else 0.0
    tick(clock, time)
    budget, watched = alarm_rate(clock, settings.false_alarm_every), 0
    for index in range(len(channels)):
        watched += channels[index].unit > 0
    interval, resumes = clock.interval if clock.interval > 0 else 1.0, settings.pauses and gap > constants.PAUSE
    horizon = max(constants.LIFETIME, constants.HORIZON_BUDGETS / budget)
    return Moment(time, local, interval, gap, resumes, settings.pauses, budget, max(watched, 1), horizon)


@inlined_kernel
def _score(state: AutoState, row: int, values: Floats, moment: Moment, scratch: Scratch) -> tuple[bool, bool]:
    """Score every channel's reading. Tell whether they could be compared, and whether any is flagged."""
    looks, flagged = scratch.looks, False
    for index in range(len(looks)):
        look, statistics = looks[index], scratch.statistics[index]
        look.raw, look.residual, look.flagged, look.notice.topic = values[index], np.nan, False, Topic.NONE.value
        look.instant, look.running, look.is_filled, look.may_return = 0.0, 0.0, False, False
        statistics[Statistic.DRIFTED_APART] = statistics[Statistic.LOOSENED] = statistics[Statistic.APART] = 0.0
        look.is_active = admit(state, row, index, look, moment, scratch.values)
        if look.is_active:
            score_instant(state.channels[row, index], look, statistics)
    related = len(looks) > 1 and compare_channels(state, row, looks, scratch.statistics)
    for index in range(len(looks)):
        if looks[index].is_active:
            judge_instant(state.channels[row, index], looks[index], state.gauges[row, index], scratch.statistics[index])
            flagged |= looks[index].flagged
    return related, flagged


@inlined_kernel
def _learn(state: AutoState, row: int, moment: Moment, scratch: Scratch, coming: int) -> None:
    for index in range(len(scratch.looks)):
        channel, look, statistics = state.channels[row, index], scratch.looks[index], scratch.statistics[index]
        prefetch_channel(state, coming, index, channel.readings)
        if not look.is_active:
            continue
        value = learn_reading(channel, look, scratch.factor[0])
        if channel.unit > 0:
            score_running(channel, look, value, moment, statistics)
        else:
            statistics[:] = 0.0
        if not math.isnan(look.residual):
            follow_residual(state.relations[row, index], channel, look, statistics)
        judge_running(channel, look, state.gauges[row, index], statistics)
        update_thresholds(channel, look, state.gauges[row, index], state.tails[row, index], statistics, moment)


@inlined_kernel
def _report(
    state: AutoState, batch: Batch, scores: Scores, case: Case, scratch: Scratch, flagged: bool, starts_run: bool
) -> None:
    reading, row, moment = case
    series, channels, looks = state.series[row], state.channels[row], scratch.looks
    worst, ratio, which = _worst(channels, looks, flagged)
    if worst >= 0 and ratio <= constants.NEAR_THRESHOLD and not flagged:
        scores.evp[reading] = 0.0
    elif worst >= 0:
        probability = tail_probability(ratio, state.tails[row, worst, which], moment.budget)
        scores.evp[reading] = unflagged_evp(probability, moment.budget)
        decision = _decide(series, channels[worst], ratio, which, flagged, starts_run)
        if decision == Decision.CHANGE:
            raise_change(state, batch, scores, case, worst, probability, scratch)
        elif decision == Decision.OUTLIER:
            raise_outlier(state, batch, scores, case, worst, probability, looks)
    has_notice = False
    for index in range(len(looks)):
        has_notice |= looks[index].notice.topic != Topic.NONE
    if has_notice:
        raise_notices(state, batch, scores, case, looks)
    series.quiet = max(series.quiet - 1, 0)


@inlined_kernel
def _decide(series: Record, channel: Record, ratio: float, which: int, flagged: bool, starts_run: bool) -> Decision:
    if channel.readings < constants.YOUNG:
        return _decide_young(series, channel, ratio, which, starts_run)
    if is_lasting(series, channel) if flagged else ratio > 1:
        return Decision.CHANGE
    return Decision.OUTLIER if starts_run else Decision.NOTHING


@inlined_kernel
def _decide_young(series: Record, channel: Record, ratio: float, which: int, starts_run: bool) -> Decision:
    """Its tails are not known, and so neither is its spread. Only a new level is clear, or a first gross outlier."""
    if not TRAITS[which].instant:
        return Decision.CHANGE if ratio > 1 and TRAITS[which].aspect == Aspect.LEVEL else Decision.NOTHING
    if ratio > 1 and channel.burst.flagged >= constants.LASTING and has_moved(channel.burst):
        return Decision.CHANGE
    is_first = starts_run and series.episode == series.bursts == 1
    return Decision.OUTLIER if is_first and ratio > constants.YOUNG_GROSS else Decision.NOTHING


@inlined_kernel
def _worst(channels: Records, looks: Records, flagged: bool) -> tuple[int, float, int]:
    """Return the warm channel that is furthest out, its ratio and its statistic. Flagged readings are judged alone."""
    worst, ratio, which = -1, -1.0, 0
    for index in range(len(looks)):
        look = looks[index]
        if channels[index].tracker.age < constants.WARM_UP or (flagged and not look.flagged):
            continue
        if look.instant > ratio:
            worst, ratio, which = index, look.instant, look.instant_statistic
        if look.running > ratio and not flagged:
            worst, ratio, which = index, look.running, look.running_statistic
    return worst, ratio, which
