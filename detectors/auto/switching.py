"""Following a channel from regime to regime: its spells in each, and which of them are habits."""

import math

from detectors.auto import constants
from detectors.auto.dwell import adopt_pace, falls_overdue, has_changed_pace, is_cut_short, learn_spell
from detectors.auto.habit import is_on_probation
from detectors.auto.notice import Topic, post
from detectors.auto.regimes import (
    Place,
    add_stray,
    count_habits,
    count_visit,
    found_regime,
    has_arrived,
    holder_of,
    holds,
    is_in_transit,
    is_jump,
    learn_regime,
    learn_transit,
    nearest_to,
    separation,
    start_regime,
)
from detectors.auto.state import Moment
from detectors.core.compiled import Record, Records, inlined_kernel, kernel


@inlined_kernel
def follow_regimes(channel: Record, regimes: Records, look: Record, moment: Moment) -> Place:
    tracker, resolution = channel.tracker, channel.quantisation.resolution
    regime, change = regimes[tracker.current], abs(look.raw - tracker.last)
    if moment.gap > constants.GAP or moment.resumes:
        tracker.is_whole = 0
    if moment.is_described and not channel.frame.is_on:
        return Place.HELD
    is_plain = not channel.frame.is_on and tracker.strays == 0 and not is_jump(regime, change, resolution)
    if is_plain and holds(regime, look.raw, resolution):
        if not look.is_frozen:
            learn_regime(regime, look.raw, change)
        return Place.HELD
    return _locate(channel, regimes, look, change, moment)


@kernel
def _locate(channel: Record, regimes: Records, look: Record, change: float, moment: Moment) -> Place:
    tracker, resolution, value = channel.tracker, channel.quantisation.resolution, look.raw
    current, holder = regimes[tracker.current], holder_of(regimes, value, resolution)
    has_jumped = is_jump(current, change, resolution)
    if holder == tracker.current and has_jumped and tracker.strays == 0 and not current.is_habit:
        # A band that a jump does not leave spans two regimes. Only the one before the jump is known.
        start_regime(current, tracker.last, current.step, current.step, constants.FOUNDING)
        holder = holder_of(regimes, value, resolution)
    if holder < 0 or (holder != tracker.current and tracker.strays < _doubted(channel)):
        add_stray(tracker, current, value)
        look.may_return = holder >= 0
        if channel.frame.is_on and is_in_transit(tracker, regimes, value):
            return Place.TRANSIT
        holder = found_regime(tracker, regimes, resolution) if has_arrived(tracker) else -1
        if holder >= 0:
            _switch(channel, regimes, holder, Place.FOUNDED, look.notice, moment)
            return Place.FOUNDED
        if tracker.strays < constants.LONGEST_TRANSIT and not (channel.frame.is_on and has_arrived(tracker)):
            return Place.STRAY
        holder = nearest_to(regimes, value)  # which has moved or widened
    regime, place = regimes[holder], Place.HELD
    if holder != tracker.current:
        place = Place.SWITCHED
        _switch(channel, regimes, holder, place, look.notice, moment)
    elif not look.is_frozen:
        is_step = tracker.strays == 0 and not has_jumped
        learn_regime(regime, value, change if is_step else regime.step)
    if holds(regime, value, resolution):
        tracker.strays = 0
    if regime.is_habit and falls_overdue(regime.dwell, tracker.lasted, look.elapsed):
        usual = math.exp(regime.dwell.usual) * moment.interval
        post(look.notice, Topic.DWELL, tracker.since, usual, tracker.lasted * moment.interval)
    return place


@inlined_kernel
def _doubted(channel: Record) -> int:
    """Return for how many readings a return may yet be a spike, on a mature channel that has no habits."""
    return 0 if channel.frame.is_on or channel.tracker.age < constants.MATURE else constants.SHORTEST_SPELL - 1


@kernel
def _switch(channel: Record, regimes: Records, index: int, place: Place, notice: Record, moment: Moment) -> None:
    tracker, resolution, is_return = channel.tracker, channel.quantisation.resolution, place == Place.SWITCHED
    left, entered = regimes[tracker.current], regimes[index]
    length, are_habits = max(tracker.lasted - tracker.strays - is_return, 1.0), left.is_habit and entered.is_habit
    onset = max(moment.time - (tracker.lasted - length - 1) * moment.interval, tracker.since)
    count_visit(regimes, index, length * moment.budget)
    tracker.churn = tracker.churn * constants.CHURN_FADING if is_return else tracker.churn + 1
    has_merged = separation(left, entered, resolution) < (0.5 if are_habits else 1.0)
    was_spike = not left.is_habit and length < constants.SHORTEST_SPELL and left.readings < entered.readings
    if has_merged or was_spike:
        _drop(tracker, left)
    else:
        _end_spell(tracker, left, length, notice, moment)
        learn_transit(tracker, left, entered, max(tracker.strays - _doubted(channel), 0), not is_return, resolution)
        if is_return and not are_habits and tracker.churn <= constants.MOST_CHURN:
            _judge_return(channel, regimes, index, length, onset, notice, moment)
    if count_habits(regimes) < 2 or tracker.churn > 2 * constants.MOST_CHURN:
        for other in range(len(regimes)):
            regimes[other].is_habit = 0
    tracker.previous, tracker.current, tracker.since, tracker.is_whole = tracker.current, index, onset, 1
    tracker.lasted, tracker.strays = max(tracker.lasted - length, 1.0), 0


@inlined_kernel
def _drop(tracker: Record, regime: Record) -> None:
    """A regime that was only passed through shows how long a switch takes."""
    if regime.readings < constants.LONGEST_TRANSIT and tracker.lasted > constants.FOUNDING:
        tracker.transit = max(tracker.transit, min(tracker.lasted, constants.LONGEST_TRANSIT))
    regime.readings, regime.is_habit = 0.0, 0


@inlined_kernel
def _end_spell(tracker: Record, regime: Record, length: float, notice: Record, moment: Moment) -> None:
    dwell = regime.dwell
    if not tracker.is_whole:
        dwell.longest = max(dwell.longest, min(length, dwell.overdue) if dwell.overdue > 0 else length)
        return
    usual, unusual = math.exp(dwell.usual), length if is_cut_short(dwell, length) else 0.0
    learn_spell(dwell, length, tracker.age, moment.horizon)
    if has_changed_pace(dwell):
        unusual = math.exp(dwell.pace)
        adopt_pace(dwell)
    if unusual > 0 and regime.is_habit:
        post(notice, Topic.DWELL, tracker.since, usual * moment.interval, unusual * moment.interval)
    if _flickers(dwell):
        regime.is_habit = 0


@inlined_kernel
def _judge_return(
    channel: Record, regimes: Records, index: int, length: float, onset: float, notice: Record, moment: Moment
) -> None:
    """Make habits of both regimes, or else say that the channel is back in one that is none.

    One that it only left for a single spell, such as a night, is the same fault going on.
    """
    age, left, entered = channel.tracker.age, regimes[channel.tracker.current], regimes[index]
    least_readings = constants.HABIT_SHARE * age if (age - length) * moment.budget < 1 else math.inf
    least_visits = math.inf if is_on_probation(channel.habit, channel.readings) else constants.HABIT_VISITS
    if _is_usual(left, least_readings, least_visits) and _is_usual(entered, least_readings, least_visits):
        left.is_habit = entered.is_habit = 1
        if age >= constants.MATURE:
            post(notice, Topic.HABIT, onset, left.level, entered.level)
    elif channel.frame.is_on and not entered.is_habit and index != channel.tracker.previous:
        post(notice, Topic.RETURN, onset, left.level, entered.level)


@inlined_kernel
def _is_usual(regime: Record, least_readings: float, least_visits: float) -> bool:
    is_frequent = regime.readings >= least_readings or regime.visits > least_visits
    return bool(regime.is_habit or (is_frequent and not _flickers(regime.dwell)))


@inlined_kernel
def _flickers(dwell: Record) -> bool:
    return bool(dwell.spells > 0 and dwell.usual < math.log(constants.SHORTEST_SPELL))
