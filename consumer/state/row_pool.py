"""Rows of a table that series take and give back."""

from detectors.core.compiled import Integers


class RowPool:
    def __init__(self) -> None:
        self.extent = 0  # rows that the table must have
        self._vacant: list[int] = []

    def __len__(self) -> int:
        return self.extent - len(self._vacant)

    def take(self) -> int:
        if self._vacant:
            return self._vacant.pop()
        self.extent += 1
        return self.extent - 1

    def give_back(self, rows: Integers) -> None:
        self._vacant += rows.tolist()
