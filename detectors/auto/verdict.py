"""Raising a finding, and what follows from it."""

from typing import NamedTuple

from detectors.auto.grain import stuck_limit
from detectors.auto.incident import is_strained, settle
from detectors.auto.opening import start_over
from detectors.auto.relation import fewest_related
from detectors.auto.report import centre_band, describe_change, describe_outlier, fill_bands, share_blame
from detectors.auto.state import WARM_UP, AutoState, Moment, Role, Scratch
from detectors.auto.tail import discard_pending
from detectors.auto.views import View
from detectors.core.budget import evp_of
from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding

_QUIET = 6  # readings after a change point
_OUTLIER_STRAIN, _CONFIRMED_STRAIN = 0.7, 1.3  # beside the 1 of a change point that comes alone
_WARY_BUDGETS, _LONGEST_WARY = 0.03, 300  # a share of `false_alarm_every`, and at most this many readings
_REFIT_FROM = 50  # readings that the old fit counts for, once the dynamics have changed


class Case(NamedTuple):
    reading: int  # its index in the batch
    row: int
    moment: Moment


@kernel
def raise_outlier(
    state: AutoState, batch: Batch, scores: Scores, case: Case, index: int, probability: float, looks: Records
) -> None:
    series = state.series[case.row]
    if series.bursts == 1:
        state.channels[case.row, index].aftermath.strain += _OUTLIER_STRAIN
    if series.quiet == 0:
        finding = _add(series, batch, scores, case, Kind.OUTLIER, index, probability)
        describe_outlier(finding, state, case.row, looks[index])
        share_blame(looks, index, scores, case.reading)


@kernel
def raise_change(
    state: AutoState, batch: Batch, scores: Scores, case: Case, index: int, probability: float, scratch: Scratch
) -> None:
    """Report a change point, unless one has just been, and let every channel adopt the new regime."""
    reading, row, moment = case
    series, channels, look, evp = state.series[row], state.channels[row], scratch.looks[index], scores.evp[reading]
    if series.open == 0:
        series.episode += series.quiet == 0
        channels[index].aftermath.strain += 1
    finding = _add(series, batch, scores, case, Kind.CHANGE_POINT, index, probability)
    describe_change(finding, state, row, look.flagged, moment, scratch)
    if series.quiet > 0:
        scores.used[0], scores.evp[reading] = scores.used[0] - 1, evp
    else:
        if not look.flagged:
            fill_bands(state, row, scratch.looks, scores, reading)
        centre_band(finding, scores, reading)
        share_blame(scratch.looks, index, scores, reading)

    if not is_strained(channels[index]):
        for view in range(View.JUMP_DOWN + 1):
            discard_pending(state.gauges[row, index, view], state.tails[row, index, view])
    elif look.flagged and finding.aspect == Aspect.LEVEL:
        _learn_step(state.gauges[row, index], abs(finding.after - finding.before) / channels[index].unit)
    for other in range(len(channels)):
        if channels[other].unit > 0:
            settle(channels[other], series.open > 0, finding.aspect if other == index else Aspect.LEVEL.value)
            _grow_wary(channels[other].aftermath, moment.budget)
    _expect_more_of(finding, channels[index], look)
    for relation in state.relations[row]:
        relation.age = 0.0
    if finding.aspect == Aspect.RELATION:
        series.related = min(series.related, fewest_related(len(channels)))
    if series.open > 0:  # only now, or one step and an old false alarm would pass for a habit
        channels[index].aftermath.strain += _CONFIRMED_STRAIN
    series.open, series.quiet = 0, _QUIET


@kernel
def raise_sensor_faults(state: AutoState, batch: Batch, scores: Scores, case: Case, looks: Records) -> None:
    """Report a channel that has stuck or woken. Those that do so together make one finding."""
    reading, row, moment = case
    series, channels = state.series[row], state.channels[row]
    has_room = True
    for index in range(len(looks)):
        channel, role = channels[index], looks[index].role
        if role < Role.STUCK:
            continue
        is_news = channel.readings >= WARM_UP and not (role == Role.STUCK and _froze_with_another(channels, index))
        if is_news and has_room:
            has_room = False
            series.episode += series.open == 0 and series.quiet == 0
            kind = Kind.STUCK if role == Role.STUCK else Kind.CHANGE_POINT
            finding = _add(series, batch, scores, case, kind, index, moment.budget / 100)
            finding.aspect, finding.onset = Aspect.LEVEL.value, channel.grain.since
            finding.before = channel.forecast.means[0]
            finding.after = channel.grain.value if role == Role.STUCK else channel.burst.values / channel.burst.count
            share_blame(looks, index, scores, reading)
            scores.expected[reading, index] = finding.before
        if role == Role.STUCK:
            channel.grain.stuck = 1
        else:
            start_over(channels, index, state.gauges[row, index], state.tails[row, index])


@inlined_kernel
def _add(
    series: Record, batch: Batch, scores: Scores, case: Case, kind: Kind, index: int, probability: float
) -> Record:
    finding = add_finding(batch, scores, case.reading, kind, Aspect.VALUE, series.episode)
    finding.channel, finding.p_value = index, min(probability, case.moment.budget)
    scores.evp[case.reading] = evp_of(finding.p_value, case.moment.budget)
    return finding


@inlined_kernel
def _learn_step(gauges: Records, size: float) -> None:
    """The readings of the step were kept from the tails, before it turned out to be one too many."""
    for view in range(View.JUMP_DOWN + 1):
        gauges[view].peak = max(gauges[view].peak, size)


@inlined_kernel
def _grow_wary(aftermath: Record, budget: float) -> None:
    aftermath.wary = aftermath.wary_span = min(_LONGEST_WARY, _WARY_BUDGETS / budget)
    aftermath.direction = aftermath.unsettled = aftermath.gradual = 0


@inlined_kernel
def _expect_more_of(finding: Record, channel: Record, look: Record) -> None:
    aftermath = channel.aftermath
    if finding.aspect == Aspect.LEVEL or finding.aspect == Aspect.SEASON:
        aftermath.direction = 1 if finding.after > finding.before else -1
        aftermath.gradual = not look.flagged and look.running_view != View.SHORT_SHIFT
    else:
        aftermath.unsettled = 1
    if finding.aspect == Aspect.DYNAMICS:
        channel.forecast.fitted = min(channel.forecast.fitted, _REFIT_FROM)


@inlined_kernel
def _froze_with_another(channels: Records, index: int) -> bool:
    grain = channels[index].grain
    for other in range(len(channels)):
        if channels[other].grain.stuck and abs(channels[other].grain.repeats - grain.repeats) <= stuck_limit(grain):
            return True
    return False
