"""Many strings of bytes in one array, so that compiled code can read them and Python need not."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import TypeVar, cast, overload

import numpy as np

from detectors.core.compiled import Integers
from detectors.core.table import Bytes, as_integers

Item = TypeVar("Item", bound=bytes | None, covariant=True)

END = 0  # the byte after each item that is to be scanned
NULL = -1  # the size of None, as in Kafka
_SAMPLE = 32  # items
_WORTH_COPYING = 1000  # bytes, to spare an item its Python object


class Packed(Sequence[Item]):
    """A sequence like any other, whose items become Python objects only when they are asked for."""

    __slots__ = ("_items", "data", "spans")

    def __init__(self, data: Bytes, spans: Integers) -> None:
        self.data = data  # may hold other things too
        self.spans = spans  # (n, 2) where each starts and stops
        self._items: list[Item] | None = None

    @classmethod
    def of(cls, items: Sequence[Item]) -> "Packed[Item]":
        if isinstance(items, Packed):
            return items
        nulls = [index for index, item in enumerate(items) if item is None] if None in items else []
        filled = cast(Sequence[bytes], [item or b"" for item in items] if nulls else items)
        sizes = as_integers(list(map(len, filled)))
        starts = np.cumsum(sizes + 1) - sizes - 1
        sizes[nulls] = NULL
        data = np.frombuffer(bytearray([END]).join([*filled, b""]), np.uint8)
        packed = cls(data, np.column_stack([starts, starts + sizes]))
        packed._items = items if isinstance(items, list) else None
        return packed

    @property
    def sizes(self) -> Integers:
        return self.spans[:, 1] - self.spans[:, 0]

    def __len__(self) -> int:
        return len(self.spans)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> "Packed[Item]": ...
    def __getitem__(self, index: int | slice) -> "Item | Packed[Item]":
        if isinstance(index, slice):
            return Packed(self.data, np.ascontiguousarray(self.spans[index]))
        if self._items is not None:
            return self._items[index]
        start, stop = self.spans[index].tolist()
        return cast(Item, None if stop < start else self.data[start:stop].tobytes())

    def __iter__(self) -> Iterator[Item]:
        if self._items is None:
            self._items = self._unpacked() if len(self) else []
        return iter(self._items)

    def __repr__(self) -> str:
        return f"Packed({list(self)})"

    def _unpacked(self) -> list[Item]:
        first = max(self.spans.min(), 0)
        text, (starts, stops) = self.data[first : self.spans.max()].tobytes(), (self.spans - first).T.tolist()
        items = [None if stop < start else text[start:stop] for start, stop in zip(starts, stops, strict=True)]
        return cast(list[Item], items)


def take(items: Sequence[Item], indices: Integers) -> Sequence[Item]:
    """Return the items at these indices, still packed if they were."""
    if isinstance(items, Packed):
        return Packed(items.data, items.spans.take(indices, axis=0))
    return list(map(items.__getitem__, indices.tolist()))


def mean_size(items: Sequence[bytes | None]) -> float:
    """Estimate it from a few of the items, of which there must be one at least."""
    sample = items[:: 1 + len(items) // _SAMPLE]
    sizes = sample.sizes.clip(0).tolist() if isinstance(sample, Packed) else [len(item or b"") for item in sample]
    return float(sum(sizes) / len(sizes))


def joined(parts: Sequence[Sequence[Item]]) -> Sequence[Item]:
    """Return the items of all the parts, packed if the longest was."""
    if not isinstance(max(parts, key=len), Packed):
        return list(chain(*parts))
    packed = list(map(Packed.of, parts))
    arrays = {id(each.data): each.data for each in packed}
    if sum(map(len, arrays.values())) > _WORTH_COPYING * sum(map(len, parts)) and len(arrays) > 1:
        return list(chain(*parts))
    starts = dict(zip(arrays, accumulate(map(len, arrays.values()), initial=0), strict=False))
    data = packed[0].data if len(arrays) == 1 else np.concatenate(list(arrays.values()))
    return Packed(data, np.concatenate([each.spans + starts[id(each.data)] for each in packed]))
