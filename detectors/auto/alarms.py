"""Raising a finding, and what follows from it."""

from detectors.auto import constants
from detectors.auto.habit import alarms_are_habit, count_alarm, count_gross
from detectors.auto.initialisation import start_over
from detectors.auto.notice import Topic
from detectors.auto.post_alarm import expect_more_of, rebaseline, start_cooldown
from detectors.auto.quantisation import stuck_limit
from detectors.auto.relation import fewest_related
from detectors.auto.report import centre_band, describe_change, describe_outlier, fill_bands, share_blame
from detectors.auto.state import AutoState, Case, Scratch
from detectors.auto.statistics import TRAITS, Statistic
from detectors.auto.tail import discard_pending, gaussian_likeness
from detectors.core.budget import evp_of
from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding

_JUMPS = (Statistic.JUMP_UP.value, Statistic.JUMP_DOWN.value)


@kernel
def raise_outlier(
    state: AutoState, batch: Batch, scores: Scores, case: Case, index: int, probability: float, looks: Records
) -> None:
    series, channel = state.series[case.row], state.channels[case.row, index]
    was_habit = alarms_are_habit(channel.habit, channel.readings - 1)
    if series.bursts == 1:
        which = looks[index].instant_statistic
        has_light_tail = gaussian_likeness(state.tails[case.row, index, which], TRAITS[which]) > 0
        if looks[index].instant > constants.GROSS and has_light_tail:  # a heavy one has gross outliers by nature
            count_gross(channel.habit, channel.readings, case.moment.horizon)
        count_alarm(channel.habit, constants.OUTLIER_WEIGHT, channel.readings)
    if series.quiet == 0:
        finding = _add(series, batch, scores, case, Kind.OUTLIER, index, probability)
        is_habit = alarms_are_habit(channel.habit, channel.readings)
        finding.is_habit = is_habit and not (was_habit or looks[index].may_return)  # a return says so itself
        describe_outlier(finding, state, case.row, looks[index])
        share_blame(looks, index, scores, case.reading)


@kernel
def raise_change(
    state: AutoState, batch: Batch, scores: Scores, case: Case, index: int, probability: float, scratch: Scratch
) -> None:
    """Report a change point, unless one has just been, and let every channel adopt the new behaviour."""
    reading, row, moment = case
    series, channel, look, evp = (
        state.series[row],
        state.channels[row, index],
        scratch.looks[index],
        scores.evp[reading],
    )
    was_habit = alarms_are_habit(channel.habit, channel.readings)
    if series.open == 0:
        series.episode += series.quiet == 0
        count_alarm(channel.habit, 1.0, channel.readings)
    finding = _add(series, batch, scores, case, Kind.CHANGE_POINT, index, probability)
    describe_change(finding, state, row, look.flagged, moment, scratch)
    if series.quiet > 0:
        scores.used[0], scores.evp[reading] = scores.used[0] - 1, evp
    else:
        if not look.flagged:
            fill_bands(state, row, scratch.looks, scores, reading)
        centre_band(finding, scores, reading)
        share_blame(scratch.looks, index, scores, reading)
    _learn_change(state, case, finding, look)
    if series.open > 0:  # only now, or one step and an old false alarm would pass for a habit
        count_alarm(channel.habit, constants.HABIT_ALARMS - constants.OUTLIER_WEIGHT, channel.readings)
    else:
        finding.is_habit = alarms_are_habit(channel.habit, channel.readings) and not was_habit
    series.open, series.quiet = 0, constants.QUIET


@inlined_kernel
def _learn_change(state: AutoState, case: Case, finding: Record, look: Record) -> None:
    row, index = case.row, finding.channel
    series, channels, channel = state.series[row], state.channels[row], state.channels[row, index]
    for which in _JUMPS:
        gauge = state.gauges[row, index, which]
        if not alarms_are_habit(channel.habit, channel.readings):
            discard_pending(gauge, state.tails[row, index, which])
        elif look.flagged and finding.aspect == Aspect.LEVEL:
            # The readings of the step were kept from the tails, before it turned out to be one too many.
            gauge.peak = max(gauge.peak, abs(finding.after - finding.before) * channel.frame.gain / channel.unit)
    for other in range(len(channels)):
        if channels[other].unit > 0:
            rebaseline(channels[other], series.open > 0, finding.aspect if other == index else Aspect.LEVEL.value)
            start_cooldown(channels[other].post_alarm, case.moment.budget)
    expect_more_of(finding, channel, look)
    for relation in state.relations[row]:
        relation.age = 0.0
    if finding.aspect == Aspect.RELATION:
        series.related = min(series.related, fewest_related(len(channels)))


@kernel
def raise_notices(state: AutoState, batch: Batch, scores: Scores, case: Case, looks: Records) -> None:
    """Report what the channels' structure has shown. Those that show it together make one finding."""
    series, channels, has_room = state.series[case.row], state.channels[case.row], True
    for index in range(len(looks)):
        topic = looks[index].notice.topic
        if has_room and _is_news(series, channels, index, topic):
            has_room = False
            _raise_notice(series, batch, scores, case, index, looks)
        if topic == Topic.STUCK:
            channels[index].quantisation.stuck = 1
        elif topic == Topic.WOKEN:
            start_over(state, case.row, index)


@inlined_kernel
def _is_news(series: Record, channels: Records, index: int, topic: int) -> bool:
    if topic == Topic.NONE or channels[index].tracker.age < constants.YOUNG:
        return False
    if topic == Topic.STUCK:
        return not _froze_with_another(channels, index)
    if topic == Topic.PERIOD and channels[index].post_alarm.cooldown > 0:
        return False
    return bool(topic == Topic.WOKEN or series.quiet == 0)


@inlined_kernel
def _raise_notice(series: Record, batch: Batch, scores: Scores, case: Case, index: int, looks: Records) -> None:
    notice = looks[index].notice
    series.episode += series.open == 0 and series.quiet == 0
    kind = Kind.STUCK if notice.topic == Topic.STUCK else Kind.CHANGE_POINT
    finding = _add(series, batch, scores, case, kind, index, case.moment.budget / 100)
    finding.onset, finding.before, finding.after = notice.onset, notice.before, notice.after
    finding.is_habit = notice.topic == Topic.HABIT
    share_blame(looks, index, scores, case.reading)
    if notice.topic == Topic.DWELL or notice.topic == Topic.PERIOD:
        finding.aspect = Aspect.DWELL.value if notice.topic == Topic.DWELL else Aspect.PERIOD.value
    else:
        finding.aspect, scores.expected[case.reading, index] = Aspect.LEVEL.value, notice.before
    if notice.topic != Topic.STUCK and notice.topic != Topic.WOKEN:
        series.quiet = constants.QUIET


@inlined_kernel
def _add(
    series: Record, batch: Batch, scores: Scores, case: Case, kind: Kind, index: int, probability: float
) -> Record:
    finding = add_finding(batch, scores, case.reading, kind, Aspect.VALUE, series.episode)
    finding.channel, finding.p_value = index, min(probability, case.moment.budget)
    scores.evp[case.reading] = evp_of(finding.p_value, case.moment.budget)
    return finding


@inlined_kernel
def _froze_with_another(channels: Records, index: int) -> bool:
    own = channels[index].quantisation
    for other in range(len(channels)):
        quantisation = channels[other].quantisation
        if quantisation.stuck and abs(quantisation.repeats - own.repeats) <= stuck_limit(own):
            return True
    return False
