#!/bin/sh
# numba will not read a cache that it cannot write to, so the image's kernels are copied to where it can.
# If that fails, tailwatch still runs: it compiles them, and says why.
mkdir -p "$NUMBA_CACHE_DIR" 2>/dev/null && cp -R /opt/tailwatch/kernels/. "$NUMBA_CACHE_DIR"
exec tailwatch "$@"
