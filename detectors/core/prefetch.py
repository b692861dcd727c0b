"""Asks the CPU for a row of state before a kernel needs it. A fleet's state is far larger than its caches."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from detectors.core.compiled import Records, inlined_kernel

AHEAD = 2  # readings: long enough for memory to answer
_LINE = 64  # bytes
_IS_PLAIN_PYTHON = bool(numba.config.DISABLE_JIT)


@inlined_kernel
def prefetch(table: Records, row: int, start: int, stop: int) -> None:
    """Fetch these bytes of a row. It is only a hint, so it changes no result, and no address can make it fail."""
    if _IS_PLAIN_PYTHON:
        return
    address = numba.int64(table.ctypes.data) + row * table.strides[0]
    for line in range((address + start) // _LINE, (address + stop + _LINE - 1) // _LINE):
        _fetch_line(line * _LINE)


@inlined_kernel
def prefetch_row(table: Records, row: int) -> None:
    prefetch(table, row, 0, table.strides[0])


def _emit_fetch(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
    pointer, word = builder.inttoptr(arguments[0], cgutils.voidptr_t), ir.IntType(32)
    fetch = builder.module.declare_intrinsic(
        "llvm.prefetch", [pointer.type], ir.FunctionType(ir.VoidType(), [pointer.type, word, word, word])
    )
    for_writing, nearest_cache, of_data = word(1), word(3), word(1)
    builder.call(fetch, [pointer, for_writing, nearest_cache, of_data])


def _type_fetch(_context: Any, _address: Any) -> Any:
    return numba.void(numba.int64), _emit_fetch


_fetch_line: Callable[[int], None] = intrinsic(_type_fetch)
