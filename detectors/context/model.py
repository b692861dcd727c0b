"""The way into the context's kernels."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from detectors.context.state import AXIS, CELLS, CHANNEL, PLANE, SAMPLE, SERIES, ContextState, Scratch
from detectors.context.step import ContextBatch, Explained, step_batch
from detectors.reference import Reference


@dataclass(frozen=True)
class ContextModel:
    """Learns, over the reference, what the context channels explain of the others. It holds no state.

    >>> rng = np.random.default_rng(1)
    >>> speed = rng.uniform(500, 1500, (400, 1))
    >>> head = (speed / 100) ** 2 + rng.normal(0, 0.5, (400, 1))
    >>> speed[-2:, 0], head[-2:, 0] = [1000, 3000], [90, 900]
    >>> model = ContextModel(Reference.of(readings=300))
    >>> batch = ContextBatch(np.zeros(400, np.int64), np.arange(400.0), speed, head)
    >>> model.step(model.allocate(1, axes=1, channels=1), batch).shift[-2:, 0].round().tolist()
    [100.0, nan]
    """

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

    def step(self, state: ContextState, batch: ContextBatch) -> Explained:
        """Explain each reading, then learn from it. A series' outcome depends on its own readings alone."""
        explained = Explained(*np.full((3, *batch.values.shape), np.nan))
        step_batch(state, batch, self.reference, explained, Scratch.sized(batch.contexts.shape[1], batch.values.shape[1]))
        return explained
