"""What the fitted model says of one reading."""

import math
from typing import NamedTuple

import numpy as np

from detectors.context.cells import nearest
from detectors.context.cholesky import whiten
from detectors.context.state import SAMPLE, THIN, ContextState, Scratch
from detectors.core.compiled import Floats, Integers, Record, inlined_kernel
from detectors.core.scores import LARGEST_VALUE
from detectors.robust import WILD, clip, finest_step

_BEYOND, _BEYOND_UNUSED = 0.1, 0.5  # of its range, that a context channel may stray and still be known
_REACH = 3.0  # a cell's standard deviations, for one context channel. A uniform cell ends at 1.7
_DRIFT_MEMORY = 32  # readings, which leaves an eighth of the noise


class Explained(NamedTuple):
    """value = shift + scale × signal. All three are NaN where the context is not known."""

    columns: Integers  # (d,) the model's, in these arrays
    signal: Floats
    shift: Floats
    scale: Floats


@inlined_kernel
def locate(state: ContextState, row: int, context: Floats, scratch: Scratch) -> int:
    """Return the cell that knows this context, or -1. It leaves the offset from the centre in `mean`, and `doubt`."""
    axes, cells = state.axes[row], state.series[row].cells
    for a in range(len(axes)):
        beyond = (axes[a].high - axes[a].low) * (_BEYOND if axes[a].weight > 0 else _BEYOND_UNUSED)
        if cells == 0 or not axes[a].low - beyond <= context[a] <= axes[a].high + beyond:
            return -1
    cell = nearest(axes, state.centres[row], cells, context)
    if state.sizes[row, cell] < max(2, THIN * state.series[row].kept // SAMPLE):  # they may all be from one stop
        return -1
    for a in range(len(axes)):
        scratch.mean[a] = scratch.vector[a] = (context[a] - state.centres[row, cell, a]) * axes[a].weight
    square = whiten(state.factors[row, cell], scratch.vector)
    scratch.doubt[0] = math.sqrt(1 + square / state.sizes[row, cell])
    return cell if square <= _REACH**2 + 2 * len(axes) else -1


@inlined_kernel
def explain(
    state: ContextState, row: int, cell: int, reading: int, out: Explained, scratch: Scratch
) -> tuple[bool, bool]:
    """Fill in a reading's signals. Tell whether every channel that it holds was known, and whether any was wild."""
    is_known, is_wild = cell >= 0, False
    for c, column in enumerate(out.columns):
        value, channel, plane = scratch.values[c], state.channels[row, c], state.planes[row, max(cell, 0), c]
        if math.isnan(value):
            continue
        change = abs(value - channel.value) if channel.readings else 0.0
        channel.value, channel.step = value, finest_step(channel.step, change)
        channel.readings += 1
        if cell < 0 or math.isnan(plane.level + plane.scale):
            is_known = False
            continue
        shift = plane.level
        for a in range(len(scratch.mean)):
            shift += state.slopes[row, cell, c, a] * scratch.mean[a]
        signal, scale = _standardise(
            channel, change, shift, plane.scale * (scratch.doubt[0] if shift != plane.level else 1)
        )
        out.shift[reading, column], out.scale[reading, column] = channel.shift, scale
        if plane.rests and change == 0 and abs(signal) < 1 and scale > channel.step:
            continue  # standing still where it should says nothing, and would pass for a dying sensor
        out.signal[reading, column] = signal
        is_wild |= abs(signal) > WILD
        if state.series[row].frozen:
            channel.drift += clip(signal - channel.drift, 0.0, WILD) / _DRIFT_MEMORY
    return is_known, is_wild


@inlined_kernel
def _standardise(channel: Record, change: float, shift: float, scale: float) -> tuple[float, float]:
    """Return the signal and its scale, and leave its shift in the channel."""
    value = channel.value
    if scale == 0:
        channel.step = finest_step(channel.step, abs(value - shift))
    if scale < channel.step:  # a coarse sensor's signal counts whole steps, so that a flicker still looks like one
        steps = np.rint(clip((value - shift) / channel.step, 0.0, LARGEST_VALUE))
        channel.shift, channel.scale = value - steps * channel.step, channel.step
        return steps + 0.0, channel.step
    # A repeated value keeps its signal unless the load has moved, so that a frozen sensor still looks frozen.
    if change > 0 or abs(shift - channel.shift) >= channel.scale / 2:
        channel.shift, channel.scale = shift, scale
    scale = channel.scale if channel.scale > 0 else 1.0
    return clip((value - channel.shift) / scale, 0.0, LARGEST_VALUE), scale
