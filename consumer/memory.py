"""Memory that the process has freed, and that the C library would keep."""

import ctypes


def return_freed_memory() -> None:
    """Give it back to the system. Only glibc needs asking, and can be."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
