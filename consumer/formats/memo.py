"""A cache for what is worked out once for each series, and looked up for each message."""

import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from consumer.model.numbering import Numbering
from consumer.model.packed import Packed
from detectors.core.compiled import Integers
from detectors.core.table import Bytes

K = TypeVar("K", bound=Hashable)

_BUDGET = 128 << 20  # bytes, roughly
_ENTRY, _TEXT = 150, 60  # the bytes that Python adds to each


class Memo(dict[K, bytes]):
    """`memo[argument]` is `function(argument)`. It is bounded in bytes, since messages choose the arguments."""

    def __init__(self, function: Callable[[K], bytes], size_of: Callable[[K], int]) -> None:
        self._function = function
        self._size_of = size_of
        self._size = 0

    def __missing__(self, argument: K) -> bytes:
        result = self._function(argument)
        if self._size > _BUDGET:
            self.clear()
            self._size = 0
        self._size += _ENTRY + self._size_of(argument) + len(result)
        self[argument] = result
        return result


class PackedMemo:
    """The same for a whole column, without a Python object for any argument that it has met before."""

    # The results, in arrays with room to spare.
    _data: Bytes
    _spans: Integers
    _used: int  # bytes
    _count: int

    def __init__(self, function: Callable[[bytes], bytes]) -> None:
        self._function = function
        self._lock = threading.Lock()
        self._clear()

    def of(self, arguments: Packed[bytes]) -> Packed[bytes]:
        with self._lock:
            if self._arguments.size + self._used + _ENTRY * self._count > _BUDGET:
                self._clear()
            numbers = self._arguments.numbers_of(arguments)
            if len(self._arguments) > self._count:
                self._keep(Packed.of(list(map(self._function, self._arguments.items_from(self._count)))))
            return Packed(self._data, self._spans.take(numbers, axis=0))

    def _keep(self, results: Packed[bytes]) -> None:
        self._data = _extended(self._data, self._used, results.data)
        self._spans = _extended(self._spans, self._count, results.spans + self._used)
        self._used += len(results.data)
        self._count += len(results)

    def _clear(self) -> None:
        self._arguments = Numbering()
        self._data, self._spans = np.empty(0, np.uint8), np.empty((0, 2), np.int64)
        self._used = self._count = 0


def _extended(array: NDArray[Any], used: int, more: NDArray[Any]) -> NDArray[Any]:
    """A full array is copied rather than resized, since columns that were returned earlier still use it."""
    if used + len(more) > len(array):
        return np.concatenate([array[:used], more, np.empty_like(array)])
    array[used : used + len(more)] = more
    return array


def labelled_keys(spell: Callable[[str, Iterable[tuple[str, str]]], bytes]) -> Memo[tuple[str, ...]]:
    """Return the keys of series, to be looked up as `keys[name, *labels, *labels.values()]`, which is cheap to hash."""

    def key_of(series: tuple[str, ...]) -> bytes:
        count = len(series) // 2
        return spell(series[0], zip(series[1 : 1 + count], series[1 + count :], strict=True))

    return Memo(key_of, lambda series: sum(len(text) + _TEXT for text in series))
