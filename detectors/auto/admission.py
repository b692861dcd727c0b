"""The structure of a channel: whether its model is to see a reading, and in which frame."""

import math

from detectors.auto import constants
from detectors.auto.filling import Fill, is_filled_in
from detectors.auto.forecast import anchor, long_mean, resume
from detectors.auto.frame import framed, set_frame, unframed
from detectors.auto.initialisation import (
    forget_model,
    forget_regimes,
    has_misjudged_unit,
    initialise,
    leave_flat,
    start_model,
    start_over,
)
from detectors.auto.notice import Topic, post
from detectors.auto.post_alarm import adopt
from detectors.auto.quantisation import count_repeats, is_at_rest, is_frozen, learn_change, stuck_limit
from detectors.auto.regimes import Place, count_habits, nearest_to
from detectors.auto.state import AutoState, Moment
from detectors.auto.statistics import Statistic
from detectors.auto.switching import follow_regimes
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel


@inlined_kernel
def admit(state: AutoState, row: int, index: int, look: Record, moment: Moment, room: Floats) -> bool:
    """Tell whether the model is to judge the reading in `look`. If so, it is ready to, and `look.value` is set."""
    channel = state.channels[row, index]
    quantisation = channel.quantisation
    if math.isnan(look.raw):
        return False
    gap = max(0.0 if moment.resumes else moment.gap, quantisation.repeats if quantisation.stuck else 0.0)
    resumes = moment.resumes or is_at_rest(quantisation)
    was_filled = channel.filling.method != Fill.NONE
    _take_in(channel, look, moment)
    if has_misjudged_unit(channel, look.change):
        start_over(state, row, index)
        return False
    if was_filled != (channel.filling.method != Fill.NONE):  # real readings are unlike those between them
        forget_model(state, row, index)
        forget_regimes(state, row, index)
    if look.is_filled:
        return False
    if channel.readings < constants.INITIAL:
        initialise(channel, state.regimes[row, index], look.raw, room)
        return False
    if channel.unit == 0 and not leave_flat(channel, look, moment.time):
        return False
    place = follow_regimes(channel, state.regimes[row, index], look, moment)
    channel.tracker.last = look.raw
    if channel.frame.is_on or place == Place.SWITCHED:
        resumes |= _reframe(state, row, index, look.raw, place)
        if place == Place.TRANSIT or (channel.frame.rests and place != Place.STRAY):
            quantisation.repeats = 0.0
            return False
    if look.is_frozen:
        excused = constants.STUCK_RUNS * constants.LONGEST_FILL if was_filled else 0
        if not quantisation.stuck and quantisation.repeats >= max(stuck_limit(quantisation), excused):
            before = unframed(channel.frame, channel.forecast.means[0])
            post(look.notice, Topic.STUCK, quantisation.since, before, look.raw)
        return False
    look.value, look.is_anchor = framed(channel.frame, look.raw), gap > constants.GAP
    if look.is_anchor or resumes:
        _bridge(channel, state.tails[row, index], look.value, gap)
    return True


@inlined_kernel
def _take_in(channel: Record, look: Record, moment: Moment) -> None:
    """Compare a reading with the last."""
    quantisation, tracker = channel.quantisation, channel.tracker
    if tracker.age == 0:
        quantisation.value, quantisation.since, tracker.since = look.raw, moment.time, moment.time
    tracker.age += 1
    tracker.lasted += 1
    step, look.elapsed = look.raw - quantisation.value, channel.filling.skipped + 1
    look.change = count_repeats(quantisation, look.raw, moment.time, tracker.age, moment.horizon)
    look.is_frozen = is_frozen(quantisation)
    if not look.is_frozen:
        learn_change(quantisation, look.change, tracker.age)
        look.is_filled = is_filled_in(channel.filling, step, quantisation.resolution)


@kernel
def _reframe(state: AutoState, row: int, index: int, value: float, place: Place) -> bool:
    """Give the model the frame of the reading's regime, and tell whether that is another than before."""
    channel, regimes = state.channels[row, index], state.regimes[row, index]
    frame, wanted = channel.frame, channel.tracker.current
    if place in (Place.SWITCHED, Place.FOUNDED) and (count_habits(regimes) > 0) != (frame.is_on != 0):
        _restart_model(state, row, index)
        return False
    if not frame.is_on or place == Place.TRANSIT:
        return False
    if place == Place.STRAY:  # it is judged where it came from, unless another regime is far nearer
        nearest, origin = nearest_to(regimes, value), regimes[frame.regime].level
        is_nearer = constants.APART * abs(value - regimes[nearest].level) < abs(value - origin)
        wanted = nearest if is_nearer else frame.regime
    if place == Place.FOUNDED:  # the model has taken the way there for a change of its own level
        adopt(channel, channel.forecast.centre, channel.noise.usual)
        anchor(channel.forecast, channel.forecast.centre)
    elif wanted == frame.regime:
        if place == Place.HELD:
            regimes[wanted].baseline = unframed(frame, long_mean(channel.forecast))
        return False
    set_frame(channel, regimes, wanted)
    return place != Place.STRAY


@kernel
def _restart_model(state: AutoState, row: int, index: int) -> None:
    """What was learned with the switches in it is of no use with them taken out, nor the other way round."""
    channel, regimes = state.channels[row, index], state.regimes[row, index]
    frame, current = channel.frame, regimes[channel.tracker.current]
    forget_model(state, row, index)
    start_model(channel, current.level, max(current.step, channel.quantisation.resolution))
    channel.quantisation.longest = channel.quantisation.changes = 0
    frame.is_on, frame.rests = not frame.is_on, 0
    for other in range(len(regimes)):
        regimes[other].baseline = regimes[other].level
    if frame.is_on:
        set_frame(channel, regimes, channel.tracker.current)


@kernel
def _bridge(channel: Record, tails: Records, value: float, gap: float) -> None:
    """Go on after readings that the model did not see."""
    if gap <= constants.GAP:
        sigma = constants.SIGMA_PER_SPREAD * channel.noise.usual
        deviation = channel.unit * tails[Statistic.HIGH].rms  # about the long-run mean, which no pause moves
        resume(channel.forecast, value, sigma, constants.CLIP * max(deviation, sigma))
        return
    anchor(channel.forecast, value)  # whatever the signal did meanwhile, it did not jump
    if gap > constants.LONG_GAP:
        adopt(channel, value, channel.noise.medium)
