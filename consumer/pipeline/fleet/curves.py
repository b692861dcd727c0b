"""What the context explains of a channel in a whole group. It stands in for a new machine's own model."""

from collections.abc import Iterator

import msgspec
import numpy as np

from detectors.context.model import ContextModel
from detectors.context.step import ContextBatch
from detectors.core.compiled import Floats, Integers
from detectors.core.table import grow, load_rows, row_size, save_rows
from detectors.reference import Reference


class SavedCurves(msgspec.Struct):
    axes: int
    reference: Reference
    version: int
    circles: list[int]
    rows: bytes


class Curves:
    """Those of all circles with the same reference, and as many context channels."""

    def __init__(self, axes: int, reference: Reference) -> None:
        self._axes = axes
        self._model = ContextModel(reference)
        self._state = self._model.allocate(1, axes, 1)
        self._rows: dict[int, int] = {}  # by circle

    def unexplained(self, circles: Integers, times: Floats, contexts: Floats, values: Floats) -> Floats:
        """Learn from the values, in this order, and return what is left of each. NaN where the context is new."""
        present, places = np.unique(circles, return_inverse=True)
        rows = np.fromiter(self._rows_of(present.tolist()), np.int64)[places]
        grow(self._state, len(self._rows))
        signal, (shift, scale) = values[:, None].copy(), np.full((2, len(values), 1), np.nan)
        batch = ContextBatch(rows, times, contexts, signal, np.ones(len(values), np.bool_))
        self._model.step(self._state, batch, np.zeros(1, np.int64), shift, scale)
        left: Floats = values - shift[:, 0]
        return left

    def save(self) -> SavedCurves:
        rows = save_rows(self._state, np.arange(len(self._rows))).tobytes()
        return SavedCurves(self._axes, self._model.reference, self._model.state_version, list(self._rows), rows)

    def load(self, saved: SavedCurves) -> None:
        rows = np.fromiter(self._rows_of(saved.circles), np.int64)
        grow(self._state, len(rows))
        load_rows(self._state, rows, np.frombuffer(saved.rows, np.uint8).reshape(len(rows), row_size(self._state)))

    def _rows_of(self, circles: list[int]) -> Iterator[int]:
        return (self._rows.setdefault(circle, len(self._rows)) for circle in circles)
