"""What is remembered of a machine.

A gauge averages readings into blocks, and compares their smoothed level with the reference. A machine has two: one
for its channels, and one for its cycle, whose two channels are the logarithms of its run and rest times.
"""

from typing import NamedTuple

import numpy as np

from detectors.core.budget import CLOCK
from detectors.core.compiled import Records

MODES = 8
BLOCKS = 96  # blocks double in length whenever this many are full, so a long reference holds 48 to 96
POINTS = 48  # of the trail that a forecast is made from
SMOOTHING = 0.1  # each block's weight in the level: its memory is a fifth to a tenth of a long reference
RUN, REST = range(2)

MODE = np.dtype(
    [
        ("count", np.int64),
        ("last", np.float64),  # the two latest signals
        ("before_last", np.float64),
        ("noise", np.float32),  # the mean size of a change between them
        ("mean", np.float64),
        ("weight", np.float32),  # brings its noise to that of all modes together
    ]
)

# Deviations are in the signal's unit, weighted by mode. They are taken from an early mean, so float32 holds them.
LARGEST_DEVIATION = 1e30
CHANNEL = np.dtype(
    [
        ("count", np.int64),  # readings in the reference
        ("mean", np.float64),  # of their deviations
        ("step", np.float64),  # the signal's resolution
        ("readings", np.float64),  # in the present block, and their sums:
        ("sum", np.float64),
        ("base_sum", np.float64),
        ("unit_sum", np.float64),
        ("base", np.float64),  # value = base + unit × departure, at the recent mix of loads and modes
        ("unit", np.float64),
        ("freedom", np.float64),  # degrees of it in `spread`, or 0 while the channel has no reference
        ("centre", np.float64),
        ("block_spread", np.float64),
        ("spread", np.float64),  # of the level
        ("moved", np.int64),  # whether the latest block held it
        ("last", np.float64),  # the two latest blocks' departures from the centre
        ("before_last", np.float64),
        ("level", np.float64),  # the smoothed departure
        ("matters", np.int64),  # whether that has the direction and the size that were asked for
        ("quick", np.float64),  # the signal, smoothed over a few readings
        ("value", np.float64),  # the latest reading, and what its context implied
        ("expected", np.float64),
        ("modes", MODE, (MODES,)),
        ("blocks", np.float32, (BLOCKS,)),  # mean deviations, NaN where absent
        ("trail", np.float32, (POINTS,)),  # mean departures, and how many blocks are in each
        ("trail_blocks", np.float32, (POINTS,)),
    ]
)

ALLOWANCE = np.dtype([("debt", np.float64), ("time", np.float64)])  # incidents owed, and when that was

LAPSE = np.dtype(
    [
        ("excess", np.float64),
        ("calm_at", np.float64),
        ("stage", np.int64),
        ("eased", np.int64),
        ("allowance", ALLOWANCE),
    ]
)

GAUGE = np.dtype(
    [
        ("start", np.float64),
        ("readings", np.int64),
        ("doublings", np.int64),  # a block holds 2 to this power of readings
        ("filled", np.int64),  # readings in the present block
        ("began", np.float64),  # the time of its first
        ("kept", np.int64),  # blocks
        ("length", np.int64),  # of the reference in blocks, or 0 while it lasts
        ("middle", np.float64),  # its time
        ("block_seconds", np.float64),
        ("varied", np.float64),  # how many channels varied in it
        ("overlap", np.float64),  # the sum of the squares of their correlations with each other
        ("limits_for", np.float64),  # the budget that these two were set for:
        ("one_limit", np.float64),  # of one channel's squared normal score
        ("sum_limit", np.float64),  # of all channels' together
        ("excess", np.float64),  # the departure as a multiple of what is allowed
        ("calm_at", np.float64),  # the last time at which that was ordinary
        ("stage", np.int64),  # 0 to 3
        ("eased", np.int64),  # blocks in a row that were well below the stage
        ("allowance", ALLOWANCE),
    ]
)

TRAIL = np.dtype(
    [
        ("points", np.int64),
        ("doublings", np.int64),
        ("filled", np.int64),  # blocks in the last point
        ("times", np.float64, (POINTS,)),
    ]
)

SPELL = np.dtype(
    [
        ("clock", CLOCK),
        ("kind", np.int64),  # RUN or REST
        ("since", np.float64),
        ("lasted", np.float64),  # seconds, without gaps in the readings
        ("whole", np.int64),  # whether it has been seen from its start, without a gap
        ("run", np.float64),  # the length of the run before, or 0
        ("longest_run", np.float64),  # in the reference
        ("longest_rest", np.float64),
        ("allowed", np.float64),  # for this spell, or 0
        ("excess", np.float64),
    ]
)

# When a channel will reach its limit, as Unix times with an 80% range. NaN where that cannot be told.
FORECAST = np.dtype(
    [
        ("made", np.int64),  # whether any wearing channel is heading for a limit
        ("channel", np.int64),
        ("limit", np.float64),
        ("earliest", np.float64),
        ("median", np.float64),
        ("latest", np.float64),
    ]
)

MACHINE = np.dtype(
    [
        ("level", np.int64),  # the stage of its incident
        ("blamed", np.int64),  # the channel that had moved most when that began, or -1 for the cycle
        ("time", np.float64),  # of the latest reading
        ("episode", np.int64),
        ("onset", np.float64),
        ("forecast", FORECAST),
        ("lapse", LAPSE),
        ("spell", SPELL),
        ("trail", TRAIL),
    ]
)


class HealthState(NamedTuple):
    machines: Records
    gauges: Records
    cycle_gauges: Records
    cycle_channels: Records  # (2,)
    channels: Records  # (d,)
