"""A cache for what is worked out once for each series, and looked up for each message."""

from collections.abc import Callable, Hashable
from typing import TypeVar

K = TypeVar("K", bound=Hashable)

_BUDGET = 128 << 20  # bytes, roughly
_ENTRY = 150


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
