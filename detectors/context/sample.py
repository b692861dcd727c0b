"""Keeps a sample that covers the whole reference, and rare loads as well as common ones.

Every reading draws a lot, and the one whose lot times its cell's size is highest gives way. So a cell's readings are
spread evenly over time, and their number goes with the square root of how often its load is seen.
"""

from detectors.context.state import NOVEL, SAMPLE, THIN, ContextState
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel
from detectors.robust import finest_step

_GOLDEN = 0.6180339887498949  # its multiples spread evenly over (0, 1) and fall in step with no cycle
_WILD_ODDS = 4.0  # against a reading that the model so far finds wild: it takes that many to change its mind
_COMPARED = 100  # readings, among which 24 loads have each come several times


@inlined_kernel
def _claim(lot: float, size: int) -> float:
    return lot * size if size > THIN else 0.0


@inlined_kernel
def draw_lot(series: Record, is_wild: bool) -> float:
    lot: float = series.seen * _GOLDEN % 1
    if series.frozen:  # only new loads come in now, and each must be able to hold its place against the old
        return lot * min(float(series.bar) / THIN, 1.0)
    return lot * _WILD_ODDS if is_wild else lot


@inlined_kernel
def is_drawn(state: ContextState, row: int, cell: int, lot: float) -> bool:
    series = state.series[row]
    return bool(series.kept < SAMPLE or _claim(lot, state.sizes[row, cell] + 1) < series.bar)


@kernel
def keep(state: ContextState, row: int, cell: int, lot: float, context: Floats, values: Floats) -> None:
    """Keep a reading as it would have been when new, so that a load first met late does not hide wear."""
    place = _make_room(state, row, cell, lot)
    for a in range(len(context)):
        state.contexts[row, place, a] = context[a]
    for c in range(len(values)):
        channel = state.channels[row, c]
        # Successive readings hide the resolution if the load changes between them, so the first are all compared.
        for other in range(place if state.series[row].seen <= _COMPARED and not state.series[row].frozen else 0):
            channel.step = finest_step(channel.step, abs(values[c] - state.values[row, other, c]))
        state.values[row, place, c] = values[c] - channel.drift * channel.scale


@inlined_kernel
def _make_room(state: ContextState, row: int, cell: int, lot: float) -> int:
    """Return the place for a reading of this cell, or for a `NOVEL` one."""
    series, homes, sizes, lots = state.series[row], state.homes[row], state.sizes[row], state.lots[row]
    place: int = series.kept
    if place < SAMPLE:
        series.kept, series.bar = place + 1, SAMPLE
    else:
        highest = -1.0
        for i in range(SAMPLE):
            claim = 0.0 if homes[i] == NOVEL else _claim(lots[i], sizes[homes[i]] if homes[i] >= 0 else THIN + 1)
            if claim > highest:
                place, highest = i, claim
        series.bar = highest
        if homes[place] >= 0:
            sizes[homes[place]] -= 1
    homes[place], lots[place] = cell, lot
    if cell >= 0:
        sizes[cell] += 1
    return place
