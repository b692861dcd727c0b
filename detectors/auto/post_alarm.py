"""What a channel does after a change: it takes the new behaviour for normal, and is slow to alert for a while."""

from detectors.auto import constants
from detectors.auto.forecast import anchor, distrust_long_means, restart_means
from detectors.auto.frame import framed
from detectors.auto.habit import alarms_are_habit
from detectors.auto.incident import clear_burst, has_moved
from detectors.auto.noise import restart_spreads
from detectors.auto.season import restart_season
from detectors.auto.statistics import ALL_BUT_JUMPS, Statistic
from detectors.core.compiled import Record, inlined_kernel, kernel
from detectors.core.scores import Aspect


@kernel
def rebaseline(channel: Record, in_incident: bool, aspect: int) -> None:
    """Take the channel's present behaviour for its normal one."""
    forecast, noise, burst = channel.forecast, channel.noise, channel.burst
    keeps_spread = aspect == Aspect.LEVEL or aspect == Aspect.SEASON
    level, spread = forecast.means[0], noise.long if keeps_spread else noise.short
    if in_incident and has_moved(burst):
        level = burst.values / burst.count
        anchor(forecast, framed(channel.frame, channel.quantisation.value))
        forecast.means[0] = forecast.means[2] = level
    elif in_incident and burst.flagged >= 2 and not keeps_spread:
        spread = noise.short = noise.medium = burst.sizes / burst.count
    if alarms_are_habit(channel.habit, channel.readings):
        _latch(channel)  # and leave the means, so that the statistics see the whole change and learn it
        distrust_long_means(forecast)
    elif aspect == Aspect.SEASON:
        _restart(channel, level, spread)  # a peak that failed to come says nothing of the level of the other hours
    else:
        adopt(channel, level, spread)
    clear_burst(burst)


@kernel
def adopt(channel: Record, level: float, spread: float) -> None:
    _restart(channel, level, spread)
    restart_season(channel.season, level)


@inlined_kernel
def start_cooldown(post_alarm: Record, budget: float) -> None:
    post_alarm.cooldown = post_alarm.cooldown_span = min(
        constants.LONGEST_COOLDOWN, constants.COOLDOWN_BUDGETS / budget
    )
    post_alarm.direction = post_alarm.unsettled = post_alarm.gradual = 0


@inlined_kernel
def expect_more_of(finding: Record, channel: Record, look: Record) -> None:
    post_alarm = channel.post_alarm
    if finding.aspect == Aspect.LEVEL or finding.aspect == Aspect.SEASON:
        post_alarm.direction = 1 if finding.after > finding.before else -1
        post_alarm.gradual = not look.flagged and look.running_statistic != Statistic.SHORT_SHIFT
    else:
        post_alarm.unsettled = 1
    if finding.aspect == Aspect.DYNAMICS:
        channel.forecast.fitted = min(channel.forecast.fitted, constants.REFIT_FROM)


@inlined_kernel
def is_latched(channel: Record, which: int) -> bool:
    return bool(channel.post_alarm.latched >> which & 1)


@inlined_kernel
def _restart(channel: Record, level: float, spread: float) -> None:
    _latch(channel)
    restart_means(channel.forecast, level)
    restart_spreads(channel.noise, spread)
    channel.cycle.long, channel.cycle.is_whole = channel.cycle.short, 0
    channel.history.written = 0  # the next change is not to be looked for before this one


@inlined_kernel
def _latch(channel: Record) -> None:
    channel.post_alarm.latched, channel.post_alarm.hold = ALL_BUT_JUMPS, constants.QUIET
