"""State that is one record for each channel of a series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consumer.state.rows import rows_as_bytes
from consumer.state.section import Section
from detectors.core.compiled import Integers, Records
from detectors.core.table import clear_rows, grow


def channel_section(name: str, dtype: np.dtype[Any]) -> Section:
    """Return the section of a `ChannelState`. The dtype becomes part of the stored format."""
    return Section(name, bytes, fits=lambda body, channels: len(body) == channels * dtype.itemsize)


class ChannelState:
    """A series' channels keep their order as more appear, so a body outlives any change of rule or table."""

    def __init__(self, dtype: np.dtype[Any], channels: int, seen: int) -> None:
        self.records: Records = np.zeros((1, channels), dtype)
        self._seen = seen  # the others were asked for by name, and have yet to appear

    def grow(self, rows: int) -> None:
        grow((self.records,), rows)

    def drop(self, rows: Integers) -> None:
        clear_rows((self.records,), rows)

    def save(self, rows: Integers) -> list[bytes]:
        return rows_as_bytes(self.records[rows, : self._seen])

    def load(self, rows: Integers, bodies: Sequence[bytes]) -> Sequence[int]:
        for row, body in zip(rows.tolist(), bodies, strict=True):
            saved = np.frombuffer(body, self.records.dtype)
            self.records[row, : len(saved)] = saved
        return ()

    def sizes(self, rows: Integers) -> int:
        return self._seen * self.records.itemsize
