"""The current value of every metric. The loop writes, and any thread may collect."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from prometheus_client.core import Metric as Family
from prometheus_client.registry import Collector

from consumer.metrics.catalogue import CATALOGUE, Metric
from detectors.core.compiled import Floats, Integers

Labels = tuple[str, ...]
Values = dict[Labels, float]


class _Histogram(NamedTuple):
    bounds: Floats
    at_most: Integers  # observations at or below each bound
    total: float


class Tally(Collector):
    """Takes whole batches of observations, where prometheus-client's own metrics take a call for each."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._values: dict[Metric, Values] = {metric: {} for metric in CATALOGUE}
        self._histograms: dict[Metric, dict[Labels, _Histogram]] = {metric: {} for metric in CATALOGUE}

    def add(self, metric: Metric, amount: float, *labels: str) -> None:
        with self._lock:
            values = self._values[metric]
            values[labels] = values.get(labels, 0) + amount

    def set(self, metric: Metric, value: float, *labels: str) -> None:
        with self._lock:
            self._values[metric][labels] = value

    def drop(self, metric: Metric, *labels: str) -> None:
        with self._lock:
            self._values[metric].pop(labels, None)

    def replace(self, metric: Metric, values: Values) -> None:
        with self._lock:
            self._values[metric] = values

    def observe(self, metric: Metric, observations: Floats, *labels: str) -> None:
        """Add a batch to a histogram, leaving out NaN."""
        histograms = self._histograms[metric]
        bounds, at_most, total = histograms.get(labels) or _empty_histogram(metric)
        if (unknown := np.isnan(observations)).any():
            observations = observations[~unknown]
        # Bounds outside the batch's range need no pass over it, and that is most of them.
        extremes = [observations.min(initial=np.inf), observations.max(initial=-np.inf)]
        first, last = bounds.searchsorted(extremes).tolist()
        more = np.zeros_like(at_most)
        more[first:last] = [np.count_nonzero(observations <= bound) for bound in bounds[first:last]]
        more[last:] = len(observations)
        updated = _Histogram(bounds, at_most + more, total + float(observations.sum()))
        with self._lock:
            histograms[labels] = updated

    def observe_one(self, metric: Metric, observation: float, *labels: str) -> None:
        histograms = self._histograms[metric]
        bounds, at_most, total = histograms.get(labels) or _empty_histogram(metric)
        with self._lock:
            histograms[labels] = _Histogram(bounds, at_most + (observation <= bounds), total + observation)

    def collect(self) -> Iterator[Family]:
        with self._lock:
            copies = [(metric, self._values[metric].copy(), self._histograms[metric].copy()) for metric in CATALOGUE]
        for metric, values, histograms in copies:
            family = Family(metric.name.removesuffix("_total"), metric.help, metric.type)
            for labels, value in values.items():
                family.add_sample(metric.name, dict(zip(metric.labels, labels, strict=True)), value)
            for labels, histogram in histograms.items():
                _add_histogram(family, dict(zip(metric.labels, labels, strict=True)), histogram)
            yield family


def _empty_histogram(metric: Metric) -> _Histogram:
    bounds = np.array([*metric.buckets, math.inf])
    return _Histogram(bounds, np.zeros(len(bounds), np.int64), 0.0)


def _add_histogram(family: Family, labels: dict[str, str], histogram: _Histogram) -> None:
    for bound, count in zip(histogram.bounds.tolist(), histogram.at_most.tolist(), strict=True):
        family.add_sample(f"{family.name}_bucket", {**labels, "le": _spell(bound)}, count)
    family.add_sample(f"{family.name}_count", labels, int(histogram.at_most[-1]))
    family.add_sample(f"{family.name}_sum", labels, histogram.total)


def _spell(bound: float) -> str:
    return "+Inf" if bound == math.inf else repr(bound)
