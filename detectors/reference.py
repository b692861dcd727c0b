"""The stretch of a machine's life that counts as "as new"."""

import math
from typing import NamedTuple

from detectors.core.compiled import inlined_kernel

FEWEST_READINGS = 20  # fewer say next to nothing about a spread, and nothing about its correlation


class Reference(NamedTuple):
    """It lasts until both its time and its readings are complete."""

    seconds: float = 14 * 86400.0  # two weeks hold every shift and weekend twice
    readings: int = 30

    @classmethod
    def of(cls, seconds: float | None = None, readings: int | None = None) -> "Reference":
        """Return a reference of a duration or of a number of readings, or the default if given neither."""
        if seconds is not None and readings is not None:
            raise ValueError("reference must be a duration or a number of readings, not both")
        if readings is not None:
            if not FEWEST_READINGS <= readings <= 10**12 or readings != int(readings):
                raise ValueError(
                    f"reference must be a whole number of {FEWEST_READINGS} readings or more, not {readings}"
                )
            return cls(0.0, int(readings))
        if seconds is not None and not 0 < seconds < math.inf:
            raise ValueError(f"reference must be a positive time, not {seconds}")
        return cls() if seconds is None else cls(float(seconds))


@inlined_kernel
def is_complete(reference: Reference, seconds: float, readings: int) -> bool:
    return seconds >= reference.seconds and readings >= reference.readings
