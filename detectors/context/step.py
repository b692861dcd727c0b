"""One reading: what its context implies, then what it teaches."""

import math
from typing import NamedTuple

from detectors.context.explain import Explained, explain, locate
from detectors.context.fit import fit_model
from detectors.context.sample import draw_lot, is_drawn, keep
from detectors.context.state import NOVEL, SAMPLE, ContextState, Model, Scratch
from detectors.core.compiled import Flags, Floats, Integers, Record, inlined_kernel, kernel
from detectors.reference import Reference, is_complete

FIRST_FIT = 12  # readings: two for each of six loads
_NOVELTY_MEMORY, _SOME_NOVELTY, _MUCH_NOVELTY = 128, 3, 12  # a tenth of all readings is no longer a stray gust


class ContextBatch(NamedTuple):
    rows: Integers  # (n,) each reading's row of state
    times: Floats  # (n,)
    contexts: Floats  # (n, k) NaN where absent
    signal: Floats  # (n, any) the values, which become what the context leaves of them
    judged: Flags  # (n,) False for readings to leave alone


@kernel
def step_batch(state: ContextState, batch: ContextBatch, reference: Reference, out: Explained, scratch: Scratch) -> int:
    """Return how many readings had a context that was absent or unknown."""
    unknown = 0
    for reading in range(len(batch.rows)):
        if not batch.judged[reading] or not _take_values(out, reading, scratch.values):
            continue
        is_whole = True
        for value in batch.contexts[reading]:
            is_whole &= not math.isnan(value)
        unknown += not (is_whole and _step(state, batch, reading, reference, out, scratch))
    return unknown


@inlined_kernel
def _take_values(out: Explained, reading: int, values: Floats) -> bool:
    """Move the reading into `values`, and tell whether it holds any."""
    has_any = False
    for c, column in enumerate(out.columns):
        values[c] = out.signal[reading, column]
        has_any |= not math.isnan(values[c])
        out.signal[reading, column] = out.shift[reading, column] = out.scale[reading, column] = math.nan
    return has_any


@inlined_kernel
def _step(
    state: ContextState, batch: ContextBatch, reading: int, reference: Reference, out: Explained, scratch: Scratch
) -> bool:
    row, time, context = batch.rows[reading], batch.times[reading], batch.contexts[reading]
    series = state.series[row]
    if series.seen == 0 or time < series.start:
        series.start = time
    series.seen += 1
    cell = locate(state, row, context, scratch)
    is_known, is_wild = explain(state, row, cell, reading, out, scratch)
    series.novelty += (not is_known) - series.novelty / _NOVELTY_MEMORY
    if not is_known and (not series.frozen or series.novelty > _SOME_NOVELTY):
        series.novel += 1
        keep(state, row, NOVEL, draw_lot(series, is_wild), context, scratch.values)
    elif not series.frozen and is_drawn(state, row, cell, draw_lot(series, is_wild)):
        keep(state, row, cell, draw_lot(series, is_wild), context, scratch.values)
    ends = not series.frozen and is_complete(reference, time - series.start, series.seen)
    if ends or _is_due(series):
        _refit(state, row, ends, scratch)
    return is_known


@inlined_kernel
def _is_due(series: Record) -> bool:
    if series.frozen:
        return bool(series.novelty >= _MUCH_NOVELTY or series.novel >= 2 * _MUCH_NOVELTY)
    is_stale = series.seen >= max(FIRST_FIT, series.fitted_at * (1.5 if series.seen < SAMPLE else 3))
    return bool(is_stale or (series.cells > 0 and series.novelty >= min(series.seen / 10, _MUCH_NOVELTY)))


@kernel
def _refit(state: ContextState, row: int, ends: bool, scratch: Scratch) -> None:
    series, kept = state.series[row], state.series[row].kept
    model = Model(
        state.axes[row],
        state.channels[row],
        state.contexts[row, :kept],
        state.values[row, :kept],
        state.homes[row],
        state.sizes[row],
        state.centres[row],
        state.factors[row],
        state.planes[row],
        state.slopes[row],
    )
    # Choosing costs several fits, so it waits for much more data, or for loads that the present choice never saw.
    anew = ends or series.seen >= 3 * series.chosen_at or series.novelty >= _MUCH_NOVELTY or series.cells == 1
    series.cells = fit_model(model, series.cells, anew, scratch)
    series.chosen_at = series.seen if anew else series.chosen_at
    series.fitted_at, series.novelty, series.novel, series.frozen = series.seen, 0.0, 0, series.frozen or ends
