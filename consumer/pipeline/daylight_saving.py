"""The hour that local clocks show twice. Times without a zone are read as UTC, so there they step back."""

from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from consumer.config.settings import Config
from consumer.model.readings import Readings, key_text
from detectors.core.compiled import Floats
from detectors.core.local_time import zone_named

_QUARTER = 900  # seconds. Clocks change on a quarter of an hour
_EPOCH = datetime(1970, 1, 1)
_NONE = np.zeros(0)


def clock_shifts(readings: Readings, config: Config) -> Floats:
    """Return the seconds by which each reading's local clock is set back at its time, or nothing if none is."""
    zones = {rule.timezone for rule in config.rules} - {"UTC"}
    if not zones or not len(readings):
        return _NONE
    first, last = readings.times.min() // _QUARTER, readings.times.max() // _QUARTER
    quarters = {first, last} if last - first < 2 else np.unique(readings.times // _QUARTER).tolist()
    repeated = [quarter for quarter in quarters if any(_shift(zone, quarter) for zone in zones)]
    if not repeated:
        return _NONE
    shifts = np.zeros(len(readings))
    zone_of = {key: config.rule_for(key_text(key)).timezone for key in set(readings.keys)}
    for reading in np.flatnonzero(np.isin(readings.times // _QUARTER, repeated)).tolist():
        shifts[reading] = _shift(zone_of[readings.keys[reading]], readings.times[reading] // _QUARTER)
    return shifts


@lru_cache(maxsize=4096)
def _shift(timezone: str, quarter: float) -> float:
    try:
        shown = (_EPOCH + timedelta(seconds=quarter * _QUARTER)).replace(tzinfo=zone_named(timezone))
        return max(shown.replace(fold=1).timestamp() - shown.timestamp(), 0.0)
    except OverflowError:
        return 0.0
