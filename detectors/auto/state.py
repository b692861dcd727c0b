"""What `auto` remembers of a series, and the room that it works in."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.auto.forecast import FORECAST
from detectors.auto.grain import GRAIN
from detectors.auto.history import HISTORY, KEPT
from detectors.auto.noise import NOISE
from detectors.auto.season import PROFILE, SEASON
from detectors.auto.tail import GAUGE, TAIL
from detectors.auto.views import OWN_VIEWS, View
from detectors.core.compiled import Floats, Records, inlined_kernel
from detectors.core.prefetch import prefetch, prefetch_row

OPENING = 9  # readings whose medians start a channel
WARM_UP = 96

# How a channel goes about the readings after a change.
AFTERMATH = np.dtype(
    [
        ("latched", np.int32),  # a bit for each view that may not fire until it has calmed down
        ("hold", np.int32),  # readings before any of them is let go
        ("wary", np.float32),  # readings for which limits are raised
        ("wary_span", np.float32),
        ("direction", np.int32),  # of a change of level, or 0
        ("unsettled", np.int16),  # whether the change was not of level, so that every tail is out of date
        ("gradual", np.int16),
        ("waited", np.int64),  # readings in a row with a running view beyond its limit
        ("strain", np.float64),  # events so far, fading at the rate that the budget allows them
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

CHANNEL = np.dtype(
    [
        ("readings", np.int64),
        ("unit", np.float64),  # of its float32 fields: its first step
        ("clipped", np.int64),  # readings clipped in a row, signed by their side
        ("grain", GRAIN),
        ("forecast", FORECAST),
        ("noise", NOISE),
        ("season", SEASON),
        ("aftermath", AFTERMATH),
        ("burst", BURST),
        ("history", HISTORY),
        ("opening", np.float64, (OPENING,)),
        ("profile", PROFILE),
    ]
)

# Every reading touches a channel as far as the ring of its history.
_BUSY_BYTES = CHANNEL.itemsize - PROFILE.itemsize - CHANNEL["opening"].itemsize - HISTORY["entries"].itemsize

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
    gauges: Records  # (series, channels, views)
    tails: Records
    relations: Records  # (series, channels); these three are empty for a lone channel
    covariance: Floats  # (series, channels, channels)
    precision: Floats


class Role(IntEnum):
    """What a channel does at the present reading."""

    IDLE = 0  # absent, starting or frozen
    ACTIVE = 1
    STUCK = 2  # it has just been frozen for too long
    WOKEN = 3  # it has just left, for good, the only value that it ever had


# One channel at the present reading.
LOOK = np.dtype(
    [
        ("role", np.int64),
        ("value", np.float64),
        ("change", np.float64),  # from the last reading
        ("expected", np.float64),
        ("deflation", np.float64),
        ("deviation", np.float64),  # from the long-run mean, in the channel's unit
        ("residual", np.float64),  # from what the other channels imply, or NaN
        ("stirred", np.bool_),  # whether any view is out of the ordinary
        ("flagged", np.bool_),
        ("instant", np.float64),  # the highest ratio of an instant view to its limit
        ("instant_view", np.int64),
        ("running", np.float64),
        ("running_view", np.int64),
    ],
    align=True,
)


class Scratch(NamedTuple):
    looks: Records  # (channels,)
    statistics: Floats  # (channels, views)
    values: Floats  # (KEPT,)
    times: Floats
    factor: Records  # (1,)

    @classmethod
    def sized(cls, channels: int) -> "Scratch":
        statistics = np.zeros((channels, len(View)))
        return cls(np.zeros(channels, LOOK), statistics, np.zeros(KEPT), np.zeros(KEPT), np.zeros(1, FORECAST))


class Moment(NamedTuple):
    """What all channels share at one reading."""

    time: float
    local: float  # the same on the zone's clocks
    interval: float  # the usual one, in seconds
    gap: float  # since the last reading, in usual intervals
    resumes: bool  # whether that gap is a planned pause, such as a night switched off
    budget: float  # false alarms per reading of the series
    rate: float  # what each channel's limits are set for
    horizon: float  # readings that tails remember


@inlined_kernel
def prefetch_channel(state: AutoState, row: int, index: int, readings: int) -> None:
    """Ask for what a coming reading will touch, a channel at a time: a wide row is more than a CPU can await."""
    if index == 0:
        prefetch_row(state.clocks, row)
        prefetch_row(state.series, row)
    start = index * state.channels.strides[1]
    prefetch(state.channels, row, start, start + _BUSY_BYTES)
    prefetch(state.gauges, row, index * state.gauges.strides[1], (index + 1) * state.gauges.strides[1])
    if readings % 4 == 3:  # a guess that neighbours close their blocks together
        prefetch(state.tails, row, index * state.tails.strides[1], (index + 1) * state.tails.strides[1])


def views_of(channels: int) -> int:
    return len(View) if channels > 1 else OWN_VIEWS


def blank_views(series: int, channels: int) -> tuple[Records, Records]:
    shape = (series, channels, views_of(channels))
    return np.zeros(shape, GAUGE), np.zeros(shape, TAIL)
