"""One reading of one machine, from its signals to its health."""

import math

from detectors.core.compiled import Records, inlined_kernel, kernel
from detectors.health.cycle import cycle_terms, follow_spell, turn
from detectors.health.deviation import add_signal
from detectors.health.findings import Assessment, HealthBatch, announce, present_health
from detectors.health.forecast import Limits, Scratch, forecast_limits
from detectors.health.gauge import CALM, Terms, close_block, count_reading, stage_of
from detectors.health.lapse import follow_lapse
from detectors.health.state import REST, RUN, HealthState
from detectors.health.trail import extend_trail, start_trail
from detectors.robust import clip

_WILD = 4.0  # standard deviations from what the context implies. A stop must not become part of "as new"


@kernel
def step_batch(
    state: HealthState, batch: HealthBatch, terms: Terms, limits: Limits, out: Assessment, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, time, is_stale = batch.rows[reading], batch.times[reading], False
        machine, gauge, cycle = state.machines[row], state.gauges[row], state.cycle_gauges[row]
        spell, channels = machine.spell, state.channels[row]
        if len(batch.running) and follow_spell(spell, RUN if batch.running[reading] else REST, time):
            turn(spell, cycle, state.cycle_channels[row], time, cycle_terms(terms, spell, gauge), scratch.errors)
        mode = batch.modes[reading] if len(batch.modes) else 0
        is_taken = batch.judged[reading] and _add_reading(channels, batch, reading, mode, terms.explained)
        has_lapsed = False
        if is_taken and terms.explained and gauge.length:
            has_lapsed = follow_lapse(machine.lapse, gauge, channels, batch.signal[reading], mode, time, terms)
        if is_taken and count_reading(gauge, time):
            had_reference = gauge.length > 0
            close_block(gauge, channels, time, terms, scratch.errors)
            if had_reference:
                is_calm = gauge.excess < CALM and not gauge.stage
                is_stale = extend_trail(machine.trail, channels, (gauge.began + time) / 2, is_calm)
            elif gauge.length:
                start_trail(machine.trail, gauge, channels, time)
        stage = max(gauge.stage, cycle.stage, machine.lapse.stage, stage_of(spell.excess))
        if (is_stale and stage) or stage != machine.stage:
            forecast_limits(machine, gauge, channels, limits, time, scratch)
        out.health[reading] = present_health(machine, gauge, cycle)
        if has_lapsed or stage > machine.stage or stage == 0 < machine.stage:
            announce(state, row, stage, has_lapsed, reading, out)
        machine.stage = stage


@inlined_kernel
def _add_reading(channels: Records, batch: HealthBatch, reading: int, mode: int, explained: bool) -> bool:
    """Tell whether any channel took it."""
    taken = False
    for c in range(len(channels)):
        signal, channel = batch.signal[reading, c], channels[c]
        if not math.isnan(signal):
            shift, scale = (batch.shift[reading, c], batch.scale[reading, c]) if len(batch.shift) else (0.0, 1.0)
            signal = clip(signal, 0.0, _WILD) if explained and channel.freedom == 0 else signal
            taken |= add_signal(channel, channel.modes[mode], signal, shift, scale)
    return taken
