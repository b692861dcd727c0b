"""Keeps compiled kernels on disk, for as long as the source that went into them is unchanged.

numba watches only a kernel's own file. But callees, constants and dtypes from other files are
compiled into it too, so after an upgrade it would silently run their old versions.
"""

import hashlib
import logging
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

_IMPORT = re.compile(r"^(?:from (\.*)([\w.]*) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def cache_on_disk(dispatcher: Any) -> None:
    """Cache in NUMBA_CACHE_DIR, else beside the source, else in the user's cache folder, else not at all."""
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        _warn_once()
        return
    index = dispatcher._cache._cache_file  # numba has no public way to add to its stamp
    index._source_stamp = (index._source_stamp, _source_digest(dispatcher.py_func.__module__))


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "compiled kernels cannot be cached, so every start compiles them: set NUMBA_CACHE_DIR to a writable folder"
    )


@cache
def _source_digest(module: str) -> bytes:
    """Digest a module and all that it imports, however indirectly, from its own package or from this one."""
    packages = {name.partition(".")[0] for name in (module, __name__)}
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources and name.partition(".")[0] in packages and name in sys.modules:
            sources[name], imported = _read(name)
            pending += imported
    return hashlib.blake2b(b"".join(sources[name] for name in sorted(sources))).digest()


@cache
def _read(name: str) -> tuple[bytes, list[str]]:
    """Return a module's source, and every name in its top-level imports that may be a module."""
    module = sys.modules[name]
    path = Path(getattr(module, "__file__", None) or "")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for dots, origin, members, plain in _IMPORT.findall(source.decode(errors="replace")):
        if dots:
            origin = f"{(module.__package__ or '').rsplit('.', len(dots) - 1)[0]}.{origin}".rstrip(".")
        imported += [plain or origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members))]
    return source, imported
