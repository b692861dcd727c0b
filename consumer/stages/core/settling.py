"""The time after a start or a change of mode, in which a machine is not yet itself."""

import numpy as np

from detectors.core.compiled import Record, inlined_kernel

# Part of the stored format.
SETTLING = np.dtype([("active", "<i8"), ("since", "<f8")])


@inlined_kernel
def unsettle(settling: Record, time: float) -> None:
    settling.active, settling.since = True, time


@inlined_kernel
def is_settled(settling: Record, time: float, settle: float) -> bool:
    settling.since = min(settling.since, time)  # or a clock that was wrong would hold it for years
    if time - settling.since >= settle:
        settling.active = False
    return not settling.active
