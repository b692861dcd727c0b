"""A compiled hash table, which numbers strings of bytes in the order of their first appearance."""

from random import SystemRandom
from typing import NamedTuple

import numpy as np

from consumer.model.packed import Packed
from detectors.core.compiled import Integers, inlined_kernel, kernel
from detectors.core.table import Bytes

_VACANT = -1
_CELLS_PER_ITEM = 4
_MULTIPLIER = np.uint64(0x9E37_79B9_7F4A_7C15)  # 2^64 over the golden ratio, as in Knuth's multiplicative hashing
_HALF = np.uint64(32)
_SEED = np.uint64(SystemRandom().getrandbits(64))  # so that no producer can choose keys that collide


class _Table(NamedTuple):
    cells: Integers  # a power of two of them, each with an item's number. A collision takes the next
    bounds: Integers  # where each item starts in `data`, and the last one stops
    data: Bytes
    seed: np.uint64


class Numbering:
    def __init__(self) -> None:
        self._table = _empty_table(16, 256)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def size(self) -> int:
        """Of all its items, in bytes."""
        return int(self._table.bounds[self._count])

    def numbers_of(self, items: Packed[bytes]) -> Integers:
        numbers, done = np.empty(len(items), np.int64), 0
        while True:
            done, self._count = _number(self._table, self._count, items.data, items.spans, numbers, done)
            if done == len(items):
                return numbers
            self._grow(len(items[done]))

    def items_from(self, number: int) -> Packed[bytes]:
        bounds = self._table.bounds[number : self._count + 1]
        return Packed(self._table.data, np.column_stack([bounds[:-1], bounds[1:]]))

    def _grow(self, next_size: int) -> None:
        items, room = self.items_from(0), len(self._table.bounds) - 1
        self._table = _empty_table(2 * room if len(items) == room else room, 2 * (self.size + next_size))
        _number(self._table, 0, items.data, items.spans, np.empty(len(items), np.int64), 0)


def _empty_table(items: int, size: int) -> _Table:
    cells = np.full(_CELLS_PER_ITEM * items, _VACANT)
    return _Table(cells, np.zeros(items + 1, np.int64), np.empty(size, np.uint8), _SEED)


@kernel
def _number(table: _Table, count: int, data: Bytes, spans: Integers, numbers: Integers, first: int) -> tuple[int, int]:
    """Number the items from `first` on, while the table has room. Return where to go on, and how many it holds."""
    for index in range(first, len(spans)):
        item = data[spans[index, 0] : spans[index, 1]]
        cell = _cell_of(table, item)
        if table.cells[cell] == _VACANT:
            start = table.bounds[count]
            if count + 1 == len(table.bounds) or start + len(item) > len(table.data):
                return index, count
            for at in range(len(item)):
                table.data[start + at] = item[at]
            table.cells[cell], table.bounds[count + 1] = count, start + len(item)
            count += 1
        numbers[index] = table.cells[cell]
    return len(spans), count


@inlined_kernel
def _cell_of(table: _Table, item: Bytes) -> int:
    """Return the cell that holds this item, or else the one that would."""
    mixed = table.seed
    for at in range(len(item)):
        mixed = (mixed ^ item[at]) * _MULTIPLIER
    last = len(table.cells) - 1
    cell = int(np.int64(((mixed ^ (mixed >> _HALF)) * _MULTIPLIER) >> _HALF)) & last
    while table.cells[cell] != _VACANT and not _is_item(table, table.cells[cell], item):
        cell = (cell + 1) & last
    return cell


@inlined_kernel
def _is_item(table: _Table, number: int, item: Bytes) -> bool:
    held = table.data[table.bounds[number] : table.bounds[number + 1]]
    if len(held) != len(item):
        return False
    differences = 0
    for at in range(len(item)):
        differences |= held[at] ^ item[at]
    return differences == 0
