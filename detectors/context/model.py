"""The way into the context's kernels."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from detectors.context.explain import Explained
from detectors.context.state import AXIS, CELLS, CHANNEL, PLANE, SAMPLE, SERIES, ContextState, Scratch
from detectors.context.step import ContextBatch, step_batch
from detectors.core.compiled import Floats, Integers
from detectors.reference import Reference

MOST_CHANNELS = 64  # that one model should explain: its sample then takes 120 kB


@dataclass(frozen=True)
class ContextModel:
    """Learns, over the reference, what the context channels explain of the others. It holds no state."""

    state_version: ClassVar[int] = 1

    reference: Reference

    def allocate(self, series: int, axes: int, channels: int) -> ContextState:
        """Return zeroed state for series with `axes` context channels, and `channels` others."""
        return ContextState(
            series=np.zeros(series, SERIES),
            axes=np.zeros((series, axes), AXIS),
            channels=np.zeros((series, channels), CHANNEL),
            contexts=np.zeros((series, SAMPLE, axes)),
            values=np.zeros((series, SAMPLE, channels)),
            homes=np.zeros((series, SAMPLE), np.int8),
            lots=np.zeros((series, SAMPLE), np.float32),
            sizes=np.zeros((series, CELLS), np.int16),
            centres=np.zeros((series, CELLS, axes)),
            factors=np.zeros((series, CELLS, axes, axes)),
            planes=np.zeros((series, CELLS, channels), PLANE),
            slopes=np.zeros((series, CELLS, channels, axes)),
        )

    def step(self, state: ContextState, batch: ContextBatch, columns: Integers, shift: Floats, scale: Floats) -> int:
        """Explain these columns of the batch's signal in place, and learn from them.

        Return how many readings had no known context. A series' outcome depends on its own readings alone.
        """
        out, scratch = Explained(columns, batch.signal, shift, scale), Scratch.sized(state.axes.shape[1], len(columns))
        return step_batch(state, batch, self.reference, out, scratch)
