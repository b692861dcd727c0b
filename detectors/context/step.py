"""One reading: what its context implies, then what it teaches."""

import math
from typing import NamedTuple

import numpy as np

from detectors.context.cells import nearest
from detectors.context.cholesky import whiten
from detectors.context.fit import fit_model
from detectors.context.sample import draw_lot, is_drawn, make_room
from detectors.context.state import NOVEL, SAMPLE, ContextState, Model, Scratch
from detectors.core.compiled import Floats, Integers, Record, inlined_kernel, kernel
from detectors.core.scores import LARGEST_VALUE
from detectors.reference import Reference, is_complete
from detectors.robust import clip, finest_step

FIRST_FIT = 12  # readings
_BEYOND, _BEYOND_UNUSED = 0.1, 0.5  # of its range, that a context channel may stray and still be known
_REACH = 3.0  # a cell's standard deviations, for one context channel. A uniform cell ends at 1.7
_WILD = 4.0  # standard deviations
_DRIFT_MEMORY = 32  # readings
_NOVELTY_MEMORY, _SOME_NOVELTY, _MUCH_NOVELTY = 128, 3, 12  # a tenth of all readings is no longer a stray gust


class ContextBatch(NamedTuple):
    rows: Integers  # (n,) each reading's row of state
    times: Floats  # (n,)
    contexts: Floats  # (n, k) NaN where absent
    values: Floats  # (n, d)


class Explained(NamedTuple):
    """value = shift + scale × signal. All three are NaN where the context is not known."""

    signal: Floats  # (n, d)
    shift: Floats
    scale: Floats


@kernel
def step_batch(state: ContextState, batch: ContextBatch, reference: Reference, out: Explained, scratch: Scratch) -> None:
    for reading in range(len(batch.rows)):
        row, context, whole = batch.rows[reading], batch.contexts[reading], True
        for value in context:
            whole &= not math.isnan(value)
        if not whole:
            continue
        series = state.series[row]
        if series.seen == 0 or batch.times[reading] < series.start:
            series.start = batch.times[reading]
        series.seen += 1
        cell = _locate(state, row, context, scratch)
        if not _explain(state, batch, reading, cell, out, scratch.mean):
            cell = NOVEL
        series.novelty += (cell < 0) - series.novelty / _NOVELTY_MEMORY
        is_wild = False
        for signal in out.signal[reading]:
            is_wild |= abs(signal) > _WILD
        lot = draw_lot(series, is_wild)
        if series.novelty > _SOME_NOVELTY * series.frozen if cell < 0 else not series.frozen and is_drawn(state, row, cell, lot):
            _keep(state, batch, reading, make_room(state, row, cell, lot))
        ends = not series.frozen and is_complete(reference, batch.times[reading] - series.start, series.seen)
        if ends or _is_due(series):
            _refit(state, row, ends, scratch)


@inlined_kernel
def _locate(state: ContextState, row: int, context: Floats, scratch: Scratch) -> int:
    """Return the cell that knows this context, or -1. The weighted offset from its centre is left in `mean`."""
    axes, cells = state.axes[row], state.series[row].cells
    for a in range(len(axes)):
        beyond = (axes[a].high - axes[a].low) * (_BEYOND if axes[a].weight > 0 else _BEYOND_UNUSED)
        if cells == 0 or not axes[a].low - beyond <= context[a] <= axes[a].high + beyond:
            return -1
    cell = nearest(axes, state.centres[row], cells, context)
    if state.sizes[row, cell] < 2:  # a lone reading might be anything
        return -1
    for a in range(len(axes)):
        scratch.mean[a] = scratch.vector[a] = (context[a] - state.centres[row, cell, a]) * axes[a].weight
    return cell if whiten(state.factors[row, cell], scratch.vector) <= _REACH**2 + 2 * len(axes) else -1


@inlined_kernel
def _explain(state: ContextState, batch: ContextBatch, reading: int, cell: int, out: Explained, offset: Floats) -> bool:
    """Fill in a reading's signals, and tell whether every channel that it holds was known."""
    row, known = batch.rows[reading], cell >= 0
    for c in range(batch.values.shape[1]):
        value, channel, plane = batch.values[reading, c], state.channels[row, c], state.planes[row, max(cell, 0), c]
        if math.isnan(value):
            continue
        change = abs(value - channel.value) if channel.readings else 0.0
        channel.value, channel.step = value, finest_step(channel.step, change)
        channel.readings += 1
        if cell < 0 or math.isnan(plane.level + plane.scale):
            known = False
            continue
        shift, scale = plane.level, plane.scale
        for a in range(len(offset)):
            shift += state.slopes[row, cell, c, a] * offset[a]
        if scale == 0:
            channel.step = finest_step(channel.step, abs(value - shift))
        if scale < channel.step:  # a coarse sensor's signal counts whole steps, so that a flicker still looks like one
            shift, scale = value - channel.step * np.rint((value - shift) / channel.step), channel.step
        # A repeated value keeps its signal unless the load has moved, so that a frozen sensor still looks frozen.
        if change > 0 or abs(shift - channel.shift) >= channel.scale / 2:
            channel.shift, channel.scale = shift, scale
        scale = channel.scale if channel.scale > 0 else 1.0
        signal = clip((value - channel.shift) / scale, 0.0, LARGEST_VALUE)
        signal = np.rint(signal) if scale == channel.step else signal
        if plane.rests and change == 0 and abs(signal) < 1 and scale > channel.step:
            continue  # standing still where it should says nothing, and would pass for a dying sensor
        out.signal[reading, c], out.shift[reading, c], out.scale[reading, c] = signal, channel.shift, scale
        if state.series[row].frozen:
            channel.drift += clip(signal - channel.drift, 0.0, _REACH) / _DRIFT_MEMORY
    return known


@kernel
def _keep(state: ContextState, batch: ContextBatch, reading: int, place: int) -> None:
    """Keep a reading as it would have been when new, so that a load first met late does not hide wear."""
    row = batch.rows[reading]
    for a in range(batch.contexts.shape[1]):
        state.contexts[row, place, a] = batch.contexts[reading, a]
    for c in range(batch.values.shape[1]):
        channel = state.channels[row, c]
        state.values[row, place, c] = batch.values[reading, c] - channel.drift * channel.scale


@inlined_kernel
def _is_due(series: Record) -> bool:
    if series.frozen:
        return bool(series.novelty >= _MUCH_NOVELTY)
    is_stale = series.seen >= max(FIRST_FIT, series.fitted_at * (1.25 if series.seen < SAMPLE else 2))
    return bool(is_stale or (series.cells > 0 and series.novelty >= min(series.seen / 16, _MUCH_NOVELTY)))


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
    # Choosing costs ten fits, so it waits for twice the data, or for loads that the present choice never saw.
    if ends or series.seen >= 2 * series.chosen_at or series.novelty >= _MUCH_NOVELTY or series.cells == 1:
        series.cells, series.chosen_at = 0, series.seen
    series.cells = fit_model(model, series.cells, scratch)
    series.fitted_at, series.novelty, series.frozen = series.seen, 0.0, series.frozen or ends
