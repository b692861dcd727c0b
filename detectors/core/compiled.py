"""How kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from detectors.core.kernel_cache import cache_on_disk

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # of a structured dtype
Record = Any  # one element of `Records`

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the CPU, or on how a loop was vectorised.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array.

    Counting references to every array that is sliced or passed on costs more than the
    mathematics of a reading, and a function that owns no memory can do without.
    """
    return _compile(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """Compile a `kernel` into its callers, which saves copying seven words or more for each array passed.

    It also compiles faster, having no entry of its own: called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays. It may call a `kernel`, but not be called by one."""
    return _compile(function, _nrt=True)


def addressable(array: Records) -> Records:
    """Return an array whose fields kernels can reach as attributes, which plain Python needs with the JIT off."""
    return array.view(np.recarray) if numba.config.DISABLE_JIT and array.dtype.names else array


def _fused_multiply_add(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    signature = numba.float64(numba.float64, numba.float64, numba.float64)
    return signature, lambda _context, builder, _signature, arguments: builder.fma(*arguments)


# a × b + c with a single rounding, on any CPU. For kernels only.
fused_multiply_add: Callable[[float, float, float], float] = intrinsic(_fused_multiply_add)


def _compile(function: Function, **options: bool) -> Function:
    # Without the GIL, so that a transaction goes ahead while a batch is scored.
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        cache_on_disk(dispatcher)
    return cast(Function, dispatcher)
