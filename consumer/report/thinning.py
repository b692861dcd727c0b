"""Chooses the points to draw: the lowest and highest of each stretch, and all of those around an event.

Stretches are counted in points and not in time, so that one wrong timestamp cannot squeeze the rest into one.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from consumer.report.spool import POINT, Spool
from detectors.core.compiled import Flags, Integers, Records

REACH = 50  # points kept on each side of an event, and of its onset
MOST_NEAR_EVENTS = 400_000  # the reach shrinks to keep within this

Pairs = NDArray[np.complex128]  # numpy sorts and searches complex numbers as pairs


def thin(spool: Spool, allowances: Integers, series_of: Integers, moments: Pairs) -> Records:
    """Return the chosen points in order of line and position.

    `allowances` and `series_of` have an entry for each line, and a line that is allowed no points is left out.
    `moments` are those of the events, as series + time * 1j.
    """
    lengths = spool.lengths(len(allowances)) * (allowances > 0)
    starts = np.cumsum(lengths) - lengths
    moments = np.unique(moments)

    def chunks() -> Iterator[tuple[Records, Integers]]:
        """Yield points with their places, which number them through all the lines."""
        for chunk in spool.chunks():
            points = chunk[allowances[chunk["line"]] > 0]
            yield points, starts[points["line"]] + points["position"]

    found = [places[_at_moments(points, series_of, moments)] for points, places in chunks()]
    anchors = np.sort(np.concatenate([np.zeros(0, np.int64), *found]))
    reach = min(REACH, MOST_NEAR_EVENTS // (2 * len(anchors) + 1))

    extremes = _Extremes(lengths, allowances)
    kept = []
    for points, places in chunks():
        extremes.add(points)
        before, after = points["position"], lengths[points["line"]] - 1 - points["position"]  # in the same line
        first, last = places - np.minimum(before, reach), places + np.minimum(after, reach)
        near = np.searchsorted(anchors, first) < np.searchsorted(anchors, last, "right")
        kept.append(points[near | (before == 0) | (after == 0)])
    chosen = np.concatenate([*kept, extremes.lowest, extremes.highest])
    return chosen[np.unique(starts[chosen["line"]] + chosen["position"], return_index=True)[1]]


def _at_moments(points: Records, series_of: Integers, moments: Pairs) -> Integers:
    """Return the indices of points at these moments: one a line and moment, however many share their time."""
    pairs = series_of[points["line"]] + 1j * points["time"]
    hits = np.flatnonzero(np.searchsorted(moments, pairs) < np.searchsorted(moments, pairs, "right"))
    return hits[np.unique(points["line"][hits] + 1j * points["time"][hits], return_index=True)[1]]


class _Extremes:
    def __init__(self, lengths: Integers, allowances: Integers) -> None:
        self._widths = np.maximum(-(-lengths // np.maximum(allowances // 2, 1)), 1)
        self._widths[lengths <= allowances] = 1
        stretches = -(-lengths // self._widths)
        self._firsts = np.cumsum(stretches) - stretches
        self.lowest, self.highest = np.zeros((2, stretches.sum()), POINT)
        self.lowest["value"], self.highest["value"] = np.inf, -np.inf

    def add(self, points: Records) -> None:
        lines, values = points["line"], points["value"]
        stretches = self._firsts[lines] + points["position"] // self._widths[lines]
        for best, better in ((self.lowest, np.minimum), (self.highest, np.maximum)):
            better.at(best["value"], stretches, values)
            is_best: Flags = values == best["value"][stretches]
            best[stretches[is_best]] = points[is_best]
