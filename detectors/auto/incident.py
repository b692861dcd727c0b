"""From flagged readings to bursts and incidents."""

from detectors.auto import constants
from detectors.core.compiled import Record, Records, inlined_kernel, kernel


@kernel
def follow_incident(series: Record, channels: Records, looks: Records, time: float, any_flagged: bool) -> bool:
    """Add a reading to the open incident, or open one. Tell whether it starts a run of flagged readings."""
    if not any_flagged and _awaits_real_reading(channels, looks):
        return False
    calm = constants.STAYS_OPEN - series.open
    starts_run = any_flagged and calm > 0
    if starts_run:
        if series.open == 0:
            series.episode, series.onset, series.bursts = series.episode + 1, time, 0
        if calm >= constants.BURST_ENDS_AFTER:
            series.burst_onset = time
            for channel in channels:
                if channel.unit > 0:
                    clear_burst(channel.burst)
        series.bursts += 1
    series.open = constants.STAYS_OPEN if any_flagged else series.open - 1
    for index in range(len(looks)):
        look, burst = looks[index], channels[index].burst
        if look.is_active and channels[index].unit > 0:
            if burst.count == 0:
                burst.expected = look.expected
            burst.count += 1
            burst.flagged += look.flagged
            burst.values += look.value
            burst.errors += look.value - look.expected
            burst.sizes += abs(look.value - look.expected)
    return starts_run


@inlined_kernel
def _awaits_real_reading(channels: Records, looks: Records) -> bool:
    """A filled-in reading does not show that a flagged channel has calmed down."""
    awaits = False
    for index in range(len(looks)):
        awaits |= looks[index].is_filled and channels[index].burst.flagged > 0
    return awaits


@inlined_kernel
def is_lasting(series: Record, channel: Record) -> bool:
    """Tell whether too many readings have been flagged for them to be outliers."""
    return bool(channel.burst.flagged >= constants.LASTING or series.bursts > constants.MOST_BURSTS)


@inlined_kernel
def has_moved(burst: Record) -> bool:
    """Tell whether the burst's errors are on one side, as after a step, and not on both."""
    return bool(burst.flagged >= constants.CLIPPED_RUN and abs(burst.errors) > constants.ONE_SIDED * burst.sizes)


@inlined_kernel
def is_scattered(burst: Record) -> bool:
    """Tell whether the burst's errors are on both sides, as when a signal has become noisier."""
    is_two_sided = abs(burst.errors) < constants.ONE_SIDED * burst.sizes
    return bool(burst.flagged > 0 and burst.count >= constants.CLIPPED_RUN and is_two_sided)


@inlined_kernel
def clear_burst(burst: Record) -> None:
    burst.count = burst.flagged = 0
    burst.values = burst.errors = burst.sizes = 0.0
