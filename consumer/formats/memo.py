"""A cache for what is worked out once for each series, and looked up for each message."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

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


def labelled_keys(spell: Callable[[str, Iterable[tuple[str, str]]], bytes]) -> Memo[tuple[str, ...]]:
    """Return the keys of series, to be looked up as `keys[name, *labels, *labels.values()]`, which is cheap to hash."""

    def key_of(series: tuple[str, ...]) -> bytes:
        count = len(series) // 2
        return spell(series[0], zip(series[1 : 1 + count], series[1 + count :], strict=True))

    return Memo(key_of, lambda series: sum(len(text) + _TEXT for text in series))
