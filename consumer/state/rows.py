"""Rows of an array as bytes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def rows_as_bytes(array: NDArray[Any]) -> list[bytes]:
    """Return what each row's `tobytes` would, several times as fast."""
    if not array.size:
        return [b""] * len(array)
    rows: list[bytes] = np.frombuffer(np.ascontiguousarray(array), f"V{array[:1].nbytes}").tolist()
    return rows
