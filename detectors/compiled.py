"""How kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # of a structured dtype
Record = Any  # one element of `Records`

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the CPU, or on how a loop was vectorised.
_OPTIONS = {"cache": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array.

    Counting references to every array that is sliced or passed on costs more than the
    mathematics of a reading, and a function that owns no memory can do without.
    """
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays. It may call a `kernel`, but not be called by one."""
    return cast(Function, numba.njit(_nrt=True, **_OPTIONS)(function))
