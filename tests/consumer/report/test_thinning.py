import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from consumer.report import spool as spooling
from consumer.report import thinning
from consumer.report.spool import POINT, Spool


def thinned(lines, allowance, moments=(), times=None):
    """Return the positions kept of each line. The lines are of one series, and arrive interleaved in batches."""
    points = np.zeros(lines.T.shape, POINT)
    points["line"], points["value"] = np.arange(len(lines)), lines.T
    points["time"] = (np.arange(len(points)) if times is None else times)[:, None]
    with closing(Spool()) as spool:
        for start in range(0, len(points), 7777):
            spool.add(points[start : start + 7777].ravel())
        del points
        tracemalloc.reset_peak()
        kept = thinning.thin(spool, np.full(len(lines), allowance), np.zeros(len(lines), int), 1j * np.array(moments))
    assert np.array_equal(kept["value"], lines[kept["line"], kept["position"]])
    return [kept["position"][kept["line"] == line].tolist() for line in range(len(lines))]


@pytest.fixture
def lines(monkeypatch):
    monkeypatch.setattr(spooling, "CHUNK", 333)
    return np.random.default_rng(1).normal(size=(3, 10_000))


def test_a_short_line_is_kept_whole(lines):
    assert thinned(lines[:, :100], 100) == [list(range(100))] * 3


def test_the_extremes_of_each_stretch_the_ends_and_all_around_events_are_kept(lines):
    times = np.arange(10_000.0)
    times[100] = 1e14  # a wrong timestamp changes nothing
    for line, kept in zip(lines, thinned(lines, 40, [5000, 9990], times), strict=True):
        stretches, starts = line.reshape(20, 500), np.arange(0, 10_000, 500)
        extremes = [*(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1))]
        assert kept == sorted({0, *extremes, *range(4950, 5051), *range(9940, 10_000)})


def test_many_events_shorten_the_reach_and_all_stay(lines, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_NEAR_EVENTS", 1500)
    for kept in thinned(lines, 2, range(0, 10_000, 100)):
        assert set(range(0, 10_000, 100)) < set(kept)
        assert len(kept) < 510


def test_memory_does_not_grow_with_the_readings():
    peaks = []
    for length in (300_000, 1_500_000):
        lines = np.random.default_rng(1).normal(size=(1, length))
        tracemalloc.start()
        thinned(lines, 1000, [7])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
