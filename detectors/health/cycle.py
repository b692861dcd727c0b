"""A machine's runs and rests: their lengths feed a gauge, and one that goes on too long is noticed while it lasts."""

import math

from detectors.core.budget import tick
from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.health.deviation import add_signal
from detectors.health.gauge import close_block, count_reading
from detectors.health.state import REST, RUN
from detectors.health.terms import Terms
from detectors.reference import Reference

FEWEST_CYCLES = 12
_GAP = 10  # usual intervals, after which nobody knows what the machine did
_OVERDUE = 2.0  # times the longest spell of the reference. A long weekend is 1.4 ordinary ones, and Easter 1.8
_NIGHT, _WEEK = 6 * 3600.0, 7 * 86400.0
_LEAST_SPREAD = 0.7  # so a change of under a third is never wear: weather and use do that to any thermostat
_SPREADS = 4.0  # or this many standard deviations of the spells' logarithms, if that is longer


@inlined_kernel
def follow_spell(spell: Record, kind: int, time: float) -> bool:
    """Take in a reading, and tell whether it begins a new spell."""
    is_first, passed, usual = spell.clock.count == 0, time - spell.clock.last, spell.clock.interval
    tick(spell.clock, time)
    if is_first:
        spell.kind, spell.since = kind, time
    elif passed < 0 or passed > _GAP * usual > 0:
        spell.whole = 0
    else:
        spell.lasted += passed
    spell.excess = spell.lasted / spell.allowed if spell.allowed > 0 and kind == spell.kind else 0.0
    return bool(kind != spell.kind)


@kernel
def turn(spell: Record, gauge: Record, channels: Records, time: float, terms: Terms, errors: Floats) -> None:
    """End the present spell, and begin one of the other kind."""
    lasted = spell.lasted if spell.whole else 0.0
    if spell.kind == RUN:
        spell.run = lasted
    elif spell.run > 0 and lasted > 0:
        _add_cycle(spell, gauge, channels, time, terms, errors)
    spell.kind, spell.since, spell.lasted, spell.whole = RUN + REST - spell.kind, time, 0.0, 1
    channel = channels[spell.kind]
    if channel.freedom > 0:
        longest = spell.longest_run if spell.kind == RUN else spell.longest_rest
        spread = channel.block_spread * math.sqrt(1 << gauge.doublings)
        spell.allowed = max(_OVERDUE * longest, math.exp(channel.base + min(_SPREADS * spread, 50.0)))


@inlined_kernel
def _add_cycle(spell: Record, gauge: Record, channels: Records, time: float, terms: Terms, errors: Floats) -> None:
    if not gauge.length:
        spell.longest_run, spell.longest_rest = max(spell.longest_run, spell.run), max(spell.longest_rest, spell.lasted)
    add_signal(channels[RUN], channels[RUN].modes[0], math.log(spell.run), 0.0, 1.0)
    is_taken = add_signal(channels[REST], channels[REST].modes[0], math.log(spell.lasted), 0.0, 1.0)
    if is_taken and count_reading(gauge, time):
        close_block(gauge, channels, time, terms, errors)


@inlined_kernel
def cycle_terms(terms: Terms, spell: Record, gauge: Record) -> Terms:
    """The cycle's reference lasts as long as the channels' `gauge` took, and a week if the machine keeps hours."""
    seconds = gauge.block_seconds * gauge.length if gauge.length else math.inf
    seconds = terms.reference.seconds if terms.reference.seconds > 0 else seconds
    if max(spell.longest_run, spell.longest_rest) >= _NIGHT:
        seconds = max(seconds, _WEEK)
    return Terms(
        Reference(seconds, FEWEST_CYCLES), terms.trailing, False, terms.false_alarm_every, _LEAST_SPREAD, 0, 0.0
    )
