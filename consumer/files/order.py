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
    latest: dict[bytes, tuple[float, int]] = {}
    back = forward = 0
    for key, time, row in zip(readings.keys, readings.times.tolist(), readings.offsets.tolist(), strict=True):
        previous, previous_row = latest.get(key, (time, row))
        if row != previous_row:  # within one message, the decoder has put them in order
            back += time < previous
            forward += time > previous
        latest[key] = time, row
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
            rows = last_row - readings.offsets
            yield replace(readings, offsets=rows).take(np.argsort(rows, kind="stable"))
