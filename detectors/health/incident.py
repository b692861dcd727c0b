"""A machine's health figure, and the record of each step in its incident."""

import math

from detectors.core.compiled import Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.health.excess import health_of, squared_score
from detectors.health.findings import Assessment, Cause
from detectors.health.state import RUN, HealthState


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
    if machine.level == 0:
        machine.episode, machine.onset = machine.episode + 1, onset
    finding.reading, finding.stage, finding.previous = reading, stage, machine.level
    finding.episode, finding.onset, finding.health = machine.episode, machine.onset, out.health[reading]
    finding.lasted, finding.longest = spell.lasted, spell.longest_run if spell.kind == RUN else spell.longest_rest
    made, told = machine.forecast, finding.forecast
    told.made, told.channel, told.limit = made.made, made.channel, made.limit
    told.earliest, told.median, told.latest = made.earliest, made.median, made.latest
    _describe(state.channels[row], moves[:-2], finding.cause == Cause.LAPSE.value)
    _describe(state.cycle_channels[row], moves[-2:], False)
    for move in moves[-2:]:
        move.before, move.after = math.exp(move.before), math.exp(move.after)
    if machine.level == 0:
        machine.blamed = -1
        for c in range(len(moves) - 2 if finding.cause in (Cause.CHANNELS.value, Cause.LAPSE.value) else 0):
            machine.blamed = c if c == 0 or moves[c].share > moves[machine.blamed].share else machine.blamed


@kernel
def _describe(channels: Records, moves: Records, is_lapse: bool) -> None:
    total = 1e-300
    for c in range(len(channels)):
        channel, move = channels[c], moves[c]
        if is_lapse:
            move.before, move.after, move.share = channel.expected, channel.value, channel.quick**2
        else:
            move.before = channel.base if channel.freedom > 0 else math.nan
            move.after, move.share = move.before + channel.unit * channel.level, squared_score(channel)
        total += move.share
    for move in moves:
        move.share /= total


@kernel
def fill_health(state: HealthState, rows: Integers, health: Floats) -> None:
    for at, row in enumerate(rows):
        health[at] = present_health(state.machines[row], state.gauges[row], state.cycle_gauges[row])
