"""Files that run from the newest row to the oldest."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import replace
from tempfile import TemporaryFile

import numpy as np

from consumer.model.readings import Readings


def is_newest_first(readings: Readings) -> bool:
    """Judge each series by its own times, since a file may hold one series after another."""
    if np.all(readings.times[1:] >= readings.times[:-1]):
        return False
    latest: dict[bytes, float] = {}
    back = forward = 0
    for key, time in zip(readings.keys, readings.times.tolist(), strict=True):
        previous = latest.get(key, time)
        back += time < previous
        forward += time > previous
        latest[key] = time
    return back > 4 * forward


def backwards(batches: Iterable[Readings]) -> Iterator[Readings]:
    """Yield the readings last to first, with rows counted from the end. They wait on disk, to keep memory flat."""
    with TemporaryFile() as spool:  # nameless, so nobody else can write what is unpickled here
        starts, last_row = [], 0
        for readings in batches:
            starts.append(spool.tell())
            pickle.dump(readings, spool)
            last_row = readings.offsets[-1]
        for start in reversed(starts):
            spool.seek(start)
            readings = pickle.load(spool)
            yield replace(readings, offsets=last_row - readings.offsets).take(np.arange(len(readings))[::-1])
