"""From flagged readings to outliers and change points, and what a channel does after a change."""

from detectors.auto.forecast import anchor, distrust_long_means, restart_means
from detectors.auto.noise import restart_spreads
from detectors.auto.season import restart_season
from detectors.auto.state import Role
from detectors.auto.views import View
from detectors.core.compiled import Record, Records, inlined_kernel, kernel
from detectors.core.scores import Aspect

_STAYS_OPEN = 25  # readings after the last flagged one
_BURST_ENDS_AFTER = 8
_LASTING_READINGS = 5
_MOST_BURSTS = 2
_ONE_SIDED, _TWO_SIDED = 0.75, 0.5  # the errors' sum, as a share of the sum of their sizes
_HOLD = 6  # readings
_STRAIN = 2.0
_YOUNG_EVENTS_EVERY = 200  # readings: a series that starts with more events than this is strained sooner
_ALL_BUT_JUMPS = (1 << len(View)) - 1 - (1 << View.JUMP_UP) - (1 << View.JUMP_DOWN)


@kernel
def follow_incident(series: Record, channels: Records, looks: Records, time: float, any_flagged: bool) -> bool:
    """Add a reading to the open incident, or open one. Tell whether it starts a run of flagged readings."""
    calm = _STAYS_OPEN - series.open
    starts_run = any_flagged and calm > 0
    if starts_run:
        if series.open == 0:
            series.episode, series.onset, series.bursts = series.episode + 1, time, 0
        if calm >= _BURST_ENDS_AFTER:
            series.burst_onset = time
            for channel in channels:
                if channel.unit > 0:
                    clear_burst(channel.burst)
        series.bursts += 1
    series.open = _STAYS_OPEN if any_flagged else series.open - 1
    for index in range(len(looks)):
        look, burst = looks[index], channels[index].burst
        if look.role == Role.ACTIVE and channels[index].unit > 0:
            if burst.count == 0:
                burst.expected = look.expected
            burst.count += 1
            burst.flagged += look.flagged
            burst.values += look.value
            burst.errors += look.value - look.expected
            burst.sizes += abs(look.value - look.expected)
    return starts_run


@inlined_kernel
def is_lasting(series: Record, channel: Record) -> bool:
    """Tell whether too many readings have been flagged for them to be outliers."""
    return bool(channel.burst.flagged >= _LASTING_READINGS or series.bursts > _MOST_BURSTS)


@inlined_kernel
def has_moved(burst: Record) -> bool:
    """Tell whether the burst's errors are on one side, as after a step, and not on both."""
    return bool(burst.flagged >= 3 and abs(burst.errors) > _ONE_SIDED * burst.sizes)


@inlined_kernel
def is_scattered(burst: Record) -> bool:
    """Tell whether the burst's errors are on both sides, as when a signal has become noisier."""
    return bool(burst.flagged > 0 and burst.count >= 3 and abs(burst.errors) < _TWO_SIDED * burst.sizes)


@inlined_kernel
def is_strained(channel: Record) -> bool:
    """Tell whether incidents come so often that they must be normal, and so are to be learned whole."""
    return bool(channel.aftermath.strain > min(_STRAIN, channel.readings / _YOUNG_EVENTS_EVERY))


@kernel
def settle(channel: Record, in_incident: bool, aspect: int) -> None:
    """Take the channel's present behaviour for its normal one."""
    forecast, noise, burst = channel.forecast, channel.noise, channel.burst
    keeps_spread = aspect == Aspect.LEVEL or aspect == Aspect.SEASON
    level, spread = forecast.means[0], noise.long if keeps_spread else noise.short
    if in_incident and has_moved(burst):
        level = burst.values / burst.count
        anchor(forecast, channel.grain.value)
        forecast.means[0] = forecast.means[2] = level
    elif in_incident and burst.flagged >= 2 and not keeps_spread:
        spread = noise.short = noise.medium = burst.sizes / burst.count
    if is_strained(channel):
        _latch(channel)  # and leave the means, so that the views see the whole change and learn it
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
def _restart(channel: Record, level: float, spread: float) -> None:
    _latch(channel)
    restart_means(channel.forecast, level)
    restart_spreads(channel.noise, spread)
    channel.history.written = 0  # the next change is not to be looked for before this one


@inlined_kernel
def clear_burst(burst: Record) -> None:
    burst.count = burst.flagged = 0
    burst.values = burst.errors = burst.sizes = 0.0


@inlined_kernel
def _latch(channel: Record) -> None:
    channel.aftermath.latched, channel.aftermath.hold = _ALL_BUT_JUMPS, _HOLD
