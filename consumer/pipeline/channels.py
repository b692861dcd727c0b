"""From a reading's fields to a series' channels: lined up, cleared of bad values, counters as rates."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Flags, Floats, Integers, Record, Records, kernel
from detectors.core.scores import LARGEST_VALUE

ABSENT = -1

# Part of the stored format.
LAST_VALUE = np.dtype([("seen", "<i8"), ("value", "<f8"), ("time", "<f8")])


class Fields(NamedTuple):
    """Readings of one cohort, as they were decoded."""

    rows: Integers
    times: Floats
    values: Floats
    shape_of: Integers
    columns: Integers  # (shapes, channels) where each shape holds each channel


@kernel
def line_up(fields: Fields, is_counter: Flags, last_values: Records, lined_up: Floats) -> int:
    """Fill `lined_up` with a column for each channel, and return how many values were unusable.

    A null is no loss on a channel that has never had a value, unless the whole reading is lost with it.
    """
    unusable = 0
    for reading in range(len(fields.rows)):
        usable = unused = 0
        for channel in range(len(is_counter)):
            column = fields.columns[fields.shape_of[reading], channel]
            lined_up[reading, channel] = np.nan
            if column == ABSENT:
                continue
            value, last = fields.values[reading, column], last_values[fields.rows[reading], channel]
            usable += abs(value) <= LARGEST_VALUE
            if np.isnan(value) and not last.seen:
                unused += 1
            elif not abs(value) <= LARGEST_VALUE:
                unusable += 1
            elif is_counter[channel]:
                lined_up[reading, channel] = _rate(last, value, fields.times[reading])
            else:
                lined_up[reading, channel] = value
                _keep(last, value, fields.times[reading])
        unusable += 0 if usable else unused
    return unusable


@kernel
def _rate(last: Record, count: float, time: float) -> float:
    """Return the increase per second. A reset or a wrap gives no rate."""
    if last.seen and time == last.time and count >= last.value:
        return np.nan  # the increase goes to the next interval
    rate: float = (count - last.value) / (time - last.time)
    is_known = last.seen and time > last.time and 0 <= rate <= LARGEST_VALUE
    _keep(last, count, time)
    return rate if is_known else np.nan


@kernel
def _keep(last: Record, value: float, time: float) -> None:
    last.seen, last.value, last.time = 1, value, time
