"""Wall-clock time in a zone, for whatever follows the day and the week."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from detectors.core.compiled import Floats

DAY = 86400.0
_STEP = 900  # zones change their offsets on a quarter of an hour
_YEAR_9000 = 221_845_392_000


def zone_named(timezone: str) -> ZoneInfo:
    try:
        return ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"timezone must be an IANA name such as Europe/Berlin, not {timezone!r}") from None


def local_seconds(times: Floats, timezone: str) -> Floats:
    """Return Unix times as seconds since midnight of 1 January 1970, a Thursday, on the zone's own clocks."""
    if timezone == "UTC":
        return times
    steps, step_of = np.unique(np.clip(times, 0, _YEAR_9000) // _STEP, return_inverse=True)
    offsets: Floats = np.array([_offset(timezone, step) for step in steps.tolist()])[step_of]
    return times + offsets


@lru_cache(maxsize=4096)
def _offset(timezone: str, step: float) -> float:
    offset = datetime.fromtimestamp(step * _STEP, zone_named(timezone)).utcoffset()
    return offset.total_seconds() if offset else 0.0
