"""One reading of one series, from its forecast to its verdict."""

import math
from typing import NamedTuple

import numpy as np

from detectors.auto.channel import learn_from, look_at
from detectors.auto.incident import follow_incident, is_lasting
from detectors.auto.judgement import ORDINARY, judge_instant, judge_running
from detectors.auto.opening import misjudged_unit, start_over
from detectors.auto.relation import compare_channels, follow_residual, learn_covariance
from detectors.auto.report import fill_bands, tail_probability, unflagged_evp
from detectors.auto.state import WARM_UP, AutoState, Moment, Role, Scratch, prefetch_channel
from detectors.auto.teaching import teach
from detectors.auto.verdict import Case, raise_change, raise_outlier, raise_sensor_faults
from detectors.auto.views import View
from detectors.core.budget import HIGHEST_RATE, alarm_rate, tick
from detectors.core.compiled import Floats, Records, inlined_kernel, kernel
from detectors.core.prefetch import AHEAD
from detectors.core.scores import Batch, Scores

_SETTLING_ALARMS = 0.04  # allowed each time that a young series grows e times older
_HORIZON_BUDGETS = 3  # tails remember this many times `false_alarm_every`
_SHORTEST_HORIZON = 3000  # readings
_PAUSE = 2.0  # usual intervals, beyond which a gap is more than jitter


class Settings(NamedTuple):
    false_alarm_every: float
    pauses: bool  # whether gaps are planned


@kernel
def step_batch(
    state: AutoState, batch: Batch, local_times: Floats, scores: Scores, settings: Settings, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row = batch.rows[reading]
        moment = _moment(state, row, batch.times[reading], local_times[reading], settings)
        coming = batch.rows[min(reading + AHEAD, len(batch.rows) - 1)]
        _step(state, batch, scores, Case(reading, row, moment), scratch, coming)


@inlined_kernel
def _moment(state: AutoState, row: int, time: float, local: float, settings: Settings) -> Moment:
    clock, channels = state.clocks[row], state.channels[row]
    gap = abs(time - clock.last) / clock.interval if clock.interval > 0 else 0.0
    tick(clock, time)
    budget, readings, watched = alarm_rate(clock, settings.false_alarm_every), 1, 0
    for index in range(len(channels)):
        readings, watched = max(readings, channels[index].readings), watched + (channels[index].unit > 0)
    # While the past is much shorter than the budget, limits that kept to it would be too wide for even gross faults.
    rate = max(budget, min(HIGHEST_RATE, _SETTLING_ALARMS / readings)) / max(watched, 1)
    horizon = max(_SHORTEST_HORIZON, _HORIZON_BUDGETS / budget)
    resumes = settings.pauses and gap > _PAUSE
    return Moment(time, local, clock.interval if clock.interval > 0 else 1.0, gap, resumes, budget, rate, horizon)


@inlined_kernel
def _step(state: AutoState, batch: Batch, scores: Scores, case: Case, scratch: Scratch, coming: int) -> None:
    reading, row, moment = case
    series, channels, looks, statistics = state.series[row], state.channels[row], scratch.looks, scratch.statistics
    has_fault = _look(state, row, batch.values[reading], moment, scratch)
    related = len(looks) > 1 and compare_channels(state, row, looks, statistics)

    flagged = False
    for index in range(len(looks)):
        if looks[index].role == Role.ACTIVE:
            judge_instant(channels[index], looks[index], state.gauges[row, index], statistics[index])
            flagged |= looks[index].flagged
    if batch.bands or flagged:
        fill_bands(state, row, looks, scores, reading)
    starts_run = (flagged or series.open > 0) and follow_incident(series, channels, looks, moment.time, flagged)

    _learn(state, row, moment, scratch, coming)
    if related and not flagged:
        learn_covariance(state, row, looks)

    worst, ratio, view = _worst(channels, looks, flagged)
    if worst >= 0 and ratio <= ORDINARY and not flagged:
        scores.evp[reading] = 0.0
    elif worst >= 0:
        probability = tail_probability(ratio, state.tails[row, worst, view], moment.budget)
        scores.evp[reading] = unflagged_evp(probability, moment.budget)
        if (flagged and is_lasting(series, channels[worst])) or (not flagged and ratio > 1):
            raise_change(state, batch, scores, case, worst, probability, scratch)
        elif starts_run:
            raise_outlier(state, batch, scores, case, worst, probability, looks)
    if has_fault:
        raise_sensor_faults(state, batch, scores, case, looks)
    series.quiet = max(series.quiet - 1, 0)


@inlined_kernel
def _look(state: AutoState, row: int, values: Floats, moment: Moment, scratch: Scratch) -> bool:
    """Compare every channel with its forecast, and tell whether a sensor has just stuck or woken."""
    has_fault = False
    for index in range(len(values)):
        channel, look, statistics = state.channels[row, index], scratch.looks[index], scratch.statistics[index]
        look.value, look.residual, look.flagged = values[index], np.nan, False
        look.instant = look.running = look.change = 0.0
        statistics[View.DRIFTED_APART] = statistics[View.LOOSENED] = statistics[View.APART] = 0.0
        look.role = look_at(channel, look, moment, statistics, scratch.values).value
        if misjudged_unit(channel, look.change):
            start_over(state.channels[row], index, state.gauges[row, index], state.tails[row, index])
            look.role = Role.IDLE.value
        has_fault |= look.role >= Role.STUCK
    return has_fault


@inlined_kernel
def _learn(state: AutoState, row: int, moment: Moment, scratch: Scratch, coming: int) -> None:
    for index in range(len(scratch.looks)):
        channel, look, statistics = state.channels[row, index], scratch.looks[index], scratch.statistics[index]
        prefetch_channel(state, coming, index, channel.readings)
        if look.role == Role.ACTIVE:
            learn_from(channel, look, moment, statistics, scratch)
            if not math.isnan(look.residual):
                follow_residual(state.relations[row, index], channel, look.residual, statistics)
            judge_running(channel, look, state.gauges[row, index], statistics)
            teach(channel, look, state.gauges[row, index], state.tails[row, index], statistics, moment)


@inlined_kernel
def _worst(channels: Records, looks: Records, flagged: bool) -> tuple[int, float, int]:
    """Return the warm channel that is furthest out, its ratio and its view. Flagged readings are judged alone."""
    worst, ratio, view = -1, -1.0, 0
    for index in range(len(looks)):
        look = looks[index]
        if channels[index].readings < WARM_UP or (flagged and not look.flagged):
            continue
        if look.instant > ratio:
            worst, ratio, view = index, look.instant, look.instant_view
        if look.running > ratio and not flagged:
            worst, ratio, view = index, look.running, look.running_view
    return worst, ratio, view
