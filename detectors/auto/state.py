"""What `auto` remembers of a series, and the room that it works in."""

from typing import NamedTuple

import numpy as np

from detectors.auto import constants
from detectors.auto.cycle import CYCLE
from detectors.auto.filling import FILLING
from detectors.auto.forecast import FORECAST
from detectors.auto.frame import FRAME
from detectors.auto.habit import HABIT
from detectors.auto.history import HISTORY, KEPT
from detectors.auto.noise import NOISE
from detectors.auto.notice import NOTICE
from detectors.auto.quantisation import QUANTISATION
from detectors.auto.regimes import REGIME, TRACKER
from detectors.auto.season import PROFILE, SEASON
from detectors.auto.statistics import OWN_STATISTICS, Statistic
from detectors.auto.tail import GAUGE, TAIL
from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats, Records, addressable, inlined_kernel
from detectors.core.prefetch import prefetch, prefetch_row

# How a channel goes about the readings after a change.
POST_ALARM = np.dtype(
    [
        ("latched", np.int32),  # a bit for each statistic that may not fire until it has calmed down
        ("hold", np.int32),  # readings before any of them is let go
        ("cooldown", np.float32),  # readings for which limits are raised
        ("cooldown_span", np.float32),
        ("direction", np.int16),  # of a change of level, or 0
        ("unsettled", np.int16),  # whether the change was not of level, so that every tail is out of date
        ("gradual", np.int16),
        ("waited", np.int16),  # readings in a row with a running statistic beyond its limit
    ]
)

# The channel's readings since the series' present burst of flagged readings began.
BURST = np.dtype(
    [
        ("count", np.int32),
        ("flagged", np.int32),
        ("expected", np.float64),  # of the first
        ("values", np.float64),  # sums
        ("errors", np.float64),
        ("sizes", np.float64),
    ]
)

# The structure comes first, and is in the sensor's unit. The model follows, and is in that of the frame.
_STRUCTURE = [("quantisation", QUANTISATION), ("filling", FILLING), ("tracker", TRACKER), ("frame", FRAME)]
MODEL_OFFSET = np.dtype(_STRUCTURE).itemsize
CHANNEL = np.dtype(
    [
        *_STRUCTURE,
        ("readings", np.int64),  # that the model has learned
        ("unit", np.float64),  # of its float32 fields: its first step
        ("clipped", np.int64),  # readings clipped in a row, signed by their side
        ("forecast", FORECAST),
        ("noise", NOISE),
        ("cycle", CYCLE),
        ("season", SEASON),
        ("post_alarm", POST_ALARM),
        ("habit", HABIT),
        ("burst", BURST),
        ("history", HISTORY),
        ("profile", PROFILE),
    ]
)

# Every reading touches a channel as far as the ring of its history.
_BUSY_BYTES = CHANNEL.itemsize - PROFILE.itemsize - HISTORY["entries"].itemsize
_REGIME_BYTES = REGIME.itemsize

SERIES = np.dtype(
    [
        ("episode", np.int64),
        ("onset", np.float64),  # of the open incident
        ("burst_onset", np.float64),
        ("open", np.int32),  # readings until the incident closes
        ("bursts", np.int32),  # separate runs of flagged readings in it
        ("quiet", np.int32),  # readings until the next event may be raised
        ("related", np.int32),  # readings in the channels' covariance
    ]
)

# A channel's residual from what the other channels imply.
RELATION = np.dtype(
    [
        ("member", np.int32),  # whether it is in the covariance
        ("missed", np.int32),  # readings without it, in a row
        ("explained", np.int64),  # whether the others say enough about it
        ("age", np.float64),
        ("short", np.float64),
        ("offset", np.float64),
        ("short_spread", np.float64),
        ("spread", np.float64),
    ]
)


class AutoState(NamedTuple):
    clocks: Records  # (series,)
    series: Records
    channels: Records  # (series, channels)
    regimes: Records  # (series, channels, REGIMES)
    gauges: Records  # (series, channels, statistics)
    tails: Records
    relations: Records  # (series, channels); these three are empty for a lone channel
    covariance: Floats  # (series, channels, channels)
    precision: Floats

    @classmethod
    def blank(cls, series: int, channels: int) -> "AutoState":
        related, statistics = (channels, len(Statistic)) if channels > 1 else (0, OWN_STATISTICS)
        return cls(
            clocks=np.zeros(series, CLOCK),
            series=np.zeros(series, SERIES),
            channels=np.zeros((series, channels), CHANNEL),
            regimes=np.zeros((series, channels, constants.REGIMES), REGIME),
            gauges=np.zeros((series, channels, statistics), GAUGE),
            tails=np.zeros((series, channels, statistics), TAIL),
            relations=np.zeros((series, related), RELATION),
            covariance=np.zeros((series, related, related)),
            precision=np.zeros((series, related, related)),
        )


# One channel at the present reading.
LOOK = np.dtype(
    [
        ("raw", np.float64),  # the reading
        ("change", np.float64),  # the size of its difference from the last
        ("elapsed", np.int64),  # readings since the last real one
        ("value", np.float64),  # the reading in the frame, as is all that follows
        ("expected", np.float64),
        ("scaling", np.float64),  # of the noise at that level
        ("deflation", np.float64),
        ("deviation", np.float64),  # from the long-run mean, in the channel's unit
        ("residual", np.float64),  # from what the other channels imply, or NaN
        ("instant", np.float64),  # the highest ratio of an instant statistic to its limit
        ("instant_statistic", np.int64),
        ("running", np.float64),
        ("running_statistic", np.int64),
        ("notice", NOTICE),
        ("is_active", np.bool_),  # whether the model takes it
        ("is_frozen", np.bool_),
        ("is_filled", np.bool_),
        ("may_return", np.bool_),  # whether it lies in an earlier regime, but may yet be a spike
        ("is_anchor", np.bool_),  # whether the forecast has just started from it
        ("near_threshold", np.bool_),  # whether any statistic is
        ("flagged", np.bool_),
    ],
    align=True,
)


class Scratch(NamedTuple):
    looks: Records  # (channels,)
    statistics: Floats  # (channels, statistics)
    values: Floats  # (KEPT,)
    times: Floats
    factor: Records  # (1,)

    @classmethod
    def sized(cls, channels: int) -> "Scratch":
        looks, factor = addressable(np.zeros(channels, LOOK)), addressable(np.zeros(1, FORECAST))
        return cls(looks, np.zeros((channels, len(Statistic))), np.zeros(KEPT), np.zeros(KEPT), factor)


class Moment(NamedTuple):
    """What all channels share at one reading."""

    time: float
    local: float  # the same on the zone's clocks
    interval: float  # the usual one, in seconds
    gap: float  # since the last reading, in usual intervals
    resumes: bool  # whether that gap is a planned pause, such as a night switched off
    is_described: bool  # whether a rule says how the machine works, so that there are no regimes to find
    budget: float  # false alarms per reading of the series
    watched: int  # channels that share it
    horizon: float  # readings that tails remember


class Case(NamedTuple):
    reading: int  # its index in the batch
    row: int
    moment: Moment


@inlined_kernel
def prefetch_channel(state: AutoState, row: int, index: int, readings: int) -> None:
    """Ask for what a coming reading will touch, a channel at a time: a wide row is more than a CPU can await."""
    if index == 0:
        prefetch_row(state.clocks, row)
        prefetch_row(state.series, row)
    start, first_regime = index * state.channels.strides[1], index * state.regimes.strides[1]
    prefetch(state.channels, row, start, start + _BUSY_BYTES)
    prefetch(state.regimes, row, first_regime, first_regime + _REGIME_BYTES)
    prefetch(state.gauges, row, index * state.gauges.strides[1], (index + 1) * state.gauges.strides[1])
    if readings % 4 == 3:  # a guess that neighbours close their blocks together
        prefetch(state.tails, row, index * state.tails.strides[1], (index + 1) * state.tails.strides[1])
