"""The part that compares the detector alone with Random Cut Forest. Neither reads Kafka."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.forest.process import judge
from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.stand import Stand
from benchmarks.workload import FIRST_SECOND, NOISE
from detectors import Monitor
from detectors.core.compiled import Floats
from detectors.core.registry import detector_types

_READINGS = 20_000


def cost(stand: Stand) -> Iterator[Result]:
    """One healthy series on one thread. A first round, in which both are compiled, does not count."""
    for channels in (1, 8):
        values = np.random.default_rng(0).normal(60, NOISE, (_READINGS, channels))
        _, *rounds = ((judge(values).seconds, _seconds(stand, values)) for _ in range(1 + stand.repeats))
        width = f"{channels} channel{'s' * (channels > 1)}"
        yield Figure(f"Random Cut Forest, {width}, µs a reading", [1e6 * theirs / _READINGS for theirs, _ in rounds])
        yield Figure(f"Its time / `{stand.detector}`'s, {width}", [theirs / ours for theirs, ours in rounds])


def _seconds(stand: Stand, values: Floats) -> float:
    monitor = Monitor(detector_types()[stand.detector](), values.shape[1])
    began = time.perf_counter()
    monitor.scan(values, FIRST_SECOND + np.arange(len(values), dtype=float))
    return time.perf_counter() - began
