"""One reading of one machine, from its signals to its health."""

import math

from detectors.core.compiled import Integers, Record, Records, inlined_kernel, kernel
from detectors.health.cycle import cycle_terms, follow_spell, turn
from detectors.health.deviation import add_signal
from detectors.health.findings import Assessment, HealthBatch
from detectors.health.forecast import Limits, Scratch, forecast_limits
from detectors.health.gauge import CALM, close_block, count_reading, stage_of
from detectors.health.incident import announce, present_health
from detectors.health.lapse import follow_signal, judge_lapse, lapse_limit
from detectors.health.state import REST, RUN, HealthState
from detectors.health.terms import Terms
from detectors.health.trail import extend_trail, start_trail
from detectors.robust import WILD, clip


@kernel
def step_batch(
    state: HealthState,
    batch: HealthBatch,
    columns: Integers,
    terms: Terms,
    limits: Limits,
    out: Assessment,
    scratch: Scratch,
) -> None:
    for reading in range(len(batch.rows)):
        row, time = batch.rows[reading], batch.times[reading]
        machine, gauge, cycle = state.machines[row], state.gauges[row], state.cycle_gauges[row]
        spell, channels, limit = machine.spell, state.channels[row], lapse_limit(machine.lapse, time, terms)
        machine.time, has_lapsed, has_new_point = time, False, False
        if len(batch.running) and follow_spell(spell, RUN if batch.running[reading] else REST, time):
            turn(spell, cycle, state.cycle_channels[row], time, cycle_terms(terms, spell, gauge), scratch.errors)
        if batch.judged[reading] and _add_reading(gauge, channels, batch, reading, columns, limit, terms):
            has_lapsed = terms.explained and judge_lapse(machine.lapse, channels, limit, time, terms)
            has_new_point = count_reading(gauge, time) and _close(machine, gauge, channels, terms, scratch)
        stage = max(gauge.stage, cycle.stage, machine.lapse.stage, stage_of(spell.excess))
        if (has_new_point and stage) or stage != machine.level:
            forecast_limits(machine, gauge, channels, limits, time, scratch)
        out.health[reading] = present_health(machine, gauge, cycle)
        if has_lapsed or stage > machine.level or stage == 0 < machine.level:
            announce(state, row, stage, has_lapsed, reading, out)
        machine.level = stage


@inlined_kernel
def _add_reading(
    gauge: Record, channels: Records, batch: HealthBatch, reading: int, columns: Integers, limit: float, terms: Terms
) -> bool:
    """Tell whether any channel took it."""
    number, is_taken = batch.modes[reading] if len(batch.modes) else 0, False
    for c, column in enumerate(columns):
        signal, channel, shift, scale = batch.signal[reading, column], channels[c], 0.0, 1.0
        if math.isnan(signal):
            continue
        if len(batch.shift):
            shift, scale = batch.shift[reading, column], batch.scale[reading, column]
        if terms.explained and channel.freedom == 0:
            signal = clip(signal, 0.0, WILD)  # a stop must not become part of "as new"
        elif terms.explained:
            channel.value, channel.expected = shift + scale * signal, shift
            follow_signal(channel, channel.modes[number], signal, limit, gauge.stage > 0, terms)
        is_taken |= add_signal(channel, channel.modes[number], signal, shift, scale)
    return is_taken


@inlined_kernel
def _close(machine: Record, gauge: Record, channels: Records, terms: Terms, scratch: Scratch) -> bool:
    """Close a block, and tell whether it completes a point of the trail."""
    had_reference = gauge.length > 0
    close_block(gauge, channels, machine.time, terms, scratch.errors)
    if had_reference:
        is_calm = gauge.excess < CALM and not gauge.stage
        return extend_trail(machine.trail, channels, (gauge.began + machine.time) / 2, is_calm)
    if gauge.length:
        start_trail(machine.trail, gauge, channels, machine.time)
    return False
