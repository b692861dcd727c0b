"""State as a table: a tuple of arrays with one row per series, which grows, saves and loads by row."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import Integers
from detectors.core.detector import State

Bytes = NDArray[np.uint8]


def as_integers(numbers: Sequence[object]) -> Integers:
    """Return Python's integers as an array, in half the time that numpy takes."""
    array = np.empty(len(numbers), np.intp)
    struct.Struct(f"{len(numbers)}n").pack_into(array.data, 0, *numbers)
    return array.astype(np.int64, copy=False)


def grow(state: State, rows: int) -> None:
    """Make room for at least this many rows. No view of the arrays may be alive."""
    if rows > len(state[0]):
        # In place and by a small factor: a copy, or a doubling, would set the peak of a large worker's memory.
        capacity = rows + rows // 8
        for array in state:
            array.resize((capacity, *array.shape[1:]), refcheck=False)


def row_size(state: State) -> int:
    return sum(column.shape[1] for column in _as_bytes(state))


def save_rows(state: State, rows: Integers) -> Bytes:
    """Return each row's fields end to end, in the order that the state declares them."""
    return np.concatenate([column[rows] for column in _as_bytes(state)], axis=1)


def load_rows(state: State, rows: Integers, saved: Bytes) -> None:
    if saved.shape[1] != row_size(state):
        raise ValueError(f"the saved state has {saved.shape[1]} bytes, where this model has {row_size(state)}")
    start = 0
    for column in _as_bytes(state):
        column[rows] = saved[:, start : start + column.shape[1]]
        start += column.shape[1]


def clear_rows(state: State, rows: Integers) -> None:
    for column in _as_bytes(state):
        column[rows] = 0


def _as_bytes(state: State) -> list[Bytes]:
    return [array.reshape(len(array), -1).view(np.uint8) for array in state if array.size]
