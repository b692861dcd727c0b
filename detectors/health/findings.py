"""What health takes and gives: a batch of readings in, a figure for each and the steps of incidents out."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Flags, Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.health.excess import health_of, squared_score
from detectors.health.state import FORECAST, RUN, HealthState


class Cause(IntEnum):
    CHANNELS = 0
    CYCLE = 1  # runs or rests have become longer or shorter
    LONG_RUN = 2  # the present one
    LONG_REST = 3
    LAPSE = 4


WEAR = np.dtype(
    [
        ("reading", np.int64),
        ("stage", np.int64),  # 1 to 3, or 0 once it has cleared
        ("previous", np.int64),
        ("episode", np.int64),
        ("onset", np.float64),
        ("health", np.float64),
        ("cause", np.int64),
        ("lasted", np.float64),  # the present spell, in seconds
        ("longest", np.float64),  # of its kind in the reference
        ("forecast", FORECAST),
    ]
)

# A channel in the sensor's unit, or a spell in seconds.
MOVE = np.dtype([("before", np.float64), ("after", np.float64), ("share", np.float64)])


class HealthBatch(NamedTuple):
    rows: Integers  # (n,) each reading's row of state
    times: Floats  # (n,)
    signal: Floats  # (n, d) NaN where absent
    shift: Floats  # (n, d) value = shift + scale × signal. Both have no rows if the signal is the value
    scale: Floats
    judged: Flags  # (n,) False where only the cycle may use a reading
    modes: Integers  # (n,) or empty
    running: Flags  # (n,) or empty if the cycle is not watched


class Assessment(NamedTuple):
    health: Floats  # (n,) NaN until there is a reference
    slots: Records  # room for a finding at every reading
    moves: Records  # (n, d + 2) for each finding: the channels, then the run and the rest
    used: Integers  # (1,)

    @classmethod
    def blank(cls, count: int, channels: int) -> "Assessment":
        moves = np.empty((count, channels + 2), MOVE)
        return cls(np.empty(count), np.empty(count, WEAR), moves, np.zeros(1, np.int64))

    @property
    def findings(self) -> Records:
        return self.slots[: self.used[0]]


@inlined_kernel
def present_health(machine: Record, gauge: Record, cycle: Record) -> float:
    if not gauge.length and not cycle.length:
        return math.nan
    # A rest is no less healthy for being nearly over, so a spell counts only once it is overdue.
    overdue = machine.spell.excess if machine.spell.excess >= 1 else 0.0
    return health_of(max(gauge.excess, cycle.excess, overdue, machine.lapse.excess if machine.lapse.stage else 0.0))


@kernel
def announce(state: HealthState, row: int, stage: int, has_lapsed: bool, reading: int, out: Assessment) -> None:
    """Record that a machine's incident has begun, worsened or ended."""
    machine, gauge, cycle = state.machines[row], state.gauges[row], state.cycle_gauges[row]
    spell, finding, moves = machine.spell, out.slots[out.used[0]], out.moves[out.used[0]]
    out.used[0] += 1
    finding.cause, onset = Cause.CHANNELS.value, gauge.calm_at
    if has_lapsed or gauge.stage < stage == machine.lapse.stage:
        finding.cause, onset = Cause.LAPSE.value, machine.lapse.calm_at
    elif gauge.stage < stage:
        finding.cause, onset = Cause.CYCLE.value, cycle.calm_at
        if cycle.stage < stage:
            finding.cause, onset = Cause.LONG_RUN.value if spell.kind == RUN else Cause.LONG_REST.value, spell.since
    if machine.stage == 0:
        machine.episode, machine.onset = machine.episode + 1, onset
    finding.reading, finding.stage, finding.previous = reading, stage, machine.stage
    finding.episode, finding.onset, finding.health = machine.episode, machine.onset, out.health[reading]
    finding.lasted, finding.longest = spell.lasted, spell.longest_run if spell.kind == RUN else spell.longest_rest
    made, told = machine.forecast, finding.forecast
    told.made, told.channel, told.limit = made.made, made.channel, made.limit
    told.earliest, told.median, told.latest = made.earliest, made.median, made.latest
    _describe(state.channels[row], moves[:-2])
    _describe(state.cycle_channels[row], moves[-2:])
    for move in moves[-2:]:
        move.before, move.after = math.exp(move.before), math.exp(move.after)


@kernel
def _describe(channels: Records, moves: Records) -> None:
    total = 1e-300
    for c in range(len(channels)):
        total += squared_score(channels[c])
    for c in range(len(channels)):
        channel, move = channels[c], moves[c]
        move.before = channel.base if channel.freedom > 0 else math.nan
        move.after, move.share = move.before + channel.unit * channel.level, squared_score(channel) / total
