"""What a kernel needs to work with C. Addresses are passed as integers, since a cached kernel can hold none."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from detectors.core.compiled import Record, Records

_POINTER = cgutils.voidptr_t


def _caller(result: Any) -> Any:
    """Return an intrinsic that calls a C function with a tuple of pointers and sizes."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        words = cgutils.unpack_tuple(builder, arguments[1])
        returned = ir.VoidType() if result == numba.void else context.get_value_type(result)
        prototype = ir.FunctionType(returned, [word.type for word in words])
        value = builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), words)
        return context.get_dummy_value() if result == numba.void else value

    return intrinsic(lambda _context, _function, words: (result(numba.int64, words), emit))


def _type_record_at(_context: Any, _address: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(like.dtype))

    return like.dtype(numba.int64, like), emit


def _type_byte_at(_context: Any, _address: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _POINTER))

    return numba.uint8(numba.int64), emit


def _type_copy(_context: Any, _target: Any, _source: Any, _size: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        target, source = (builder.inttoptr(address, _POINTER) for address in arguments[:2])
        cgutils.raw_memcpy(builder, target, source, arguments[2], 1)

    return numba.void(numba.int64, numba.int64, numba.int64), emit


call_void: Callable[[int, tuple[int, ...]], None] = _caller(numba.void)
call_int32: Callable[[int, tuple[int, ...]], int] = _caller(numba.int32)
call_int64: Callable[[int, tuple[int, ...]], int] = _caller(numba.int64)
record_at: Callable[[int, Records], Record] = intrinsic(_type_record_at)  # with the dtype of that array
byte_at: Callable[[int], int] = intrinsic(_type_byte_at)
copy: Callable[[int, int, int], None] = intrinsic(_type_copy)  # to, from, size
