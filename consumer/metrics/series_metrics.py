"""The metrics that describe series, over every partition that this worker holds."""

import heapq
import math
import time
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np

from consumer.logs import plain_text
from consumer.metrics.catalogue import EVP, LAST_ALERT, SERIES, Metric
from consumer.metrics.machine_metrics import survey_machines
from consumer.metrics.partition_metrics import PartitionMetrics, PipelineView
from consumer.metrics.peaks import highest
from consumer.metrics.tally import Labels, Values
from consumer.model.events import Event
from consumer.model.outcome import Outcome
from consumer.model.status import SeriesStatus
from detectors.core.compiled import Floats

_NEWS_FOR = 900.0  # seconds for which an alert keeps its series' score on show

RecentPeaks = dict[PartitionMetrics, dict[str, Floats]]  # by detector


class SeriesMetrics:
    """Names at most `most` series in each metric. Scores go to those that alerted lately, then to the highest."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._partitions: dict[tuple[str, int], PartitionMetrics] = {}

    def attach(self, pipeline: PipelineView) -> None:
        self._partitions[pipeline.topic, pipeline.partition] = PartitionMetrics(pipeline, self._most)

    def detach(self, pipeline: PipelineView) -> None:
        self._partitions.pop((pipeline.topic, pipeline.partition), None)

    def record(self, pipeline: PipelineView, outcome: Outcome, now: float) -> None:
        if partition := self._partitions.get((pipeline.topic, pipeline.partition)):
            partition.record(outcome, now)

    def note_alert(self, event: Event, moment: float) -> None:
        partition = self._partitions.get((event.source.topic, event.source.partition))
        if partition is None or partition.pipeline.number_of(event.key) is None:  # a joined series lives elsewhere
            holders = (each for each in self._partitions.values() if each.pipeline.number_of(event.key) is not None)
            partition = next(holders, partition)
        if partition:
            partition.note_alert(event.key, event.kind, moment)

    def statuses(self, key: str) -> list[SeriesStatus]:
        return [status for partition in self._partitions.values() if (status := partition.pipeline.status(key))]

    def survey(self, now: float) -> dict[Metric, Values]:
        recent = {
            partition: {detector: peaks.recent(now) for detector, peaks in partition.peaks.items()}
            for partition in self._partitions.values()
        }
        merged = heapq.merge(*(partition.latest_alerts() for partition in recent), key=itemgetter(0), reverse=True)
        alerts = list(islice(merged, self._most))
        last_alerts: Values = {}
        for _, partition, key in alerts:
            for kind, moment in partition.alerts[key].items():
                _keep_higher(last_alerts, (partition.pipeline.topic, plain_text(key), kind), moment)
        evps: Values = {}
        for partition, number in self._choose(alerts, recent):
            for detector, peaks in recent[partition].items():
                if number < len(peaks):
                    labels = partition.pipeline.topic, plain_text(partition.key(number)), detector
                    _keep_higher(evps, labels, float(peaks[number]))
        machines = survey_machines([partition.pipeline for partition in recent], self._most)
        return {EVP: evps, LAST_ALERT: last_alerts, SERIES: self._census(), **machines}

    def _choose(
        self, alerts: list[tuple[float, PartitionMetrics, str]], recent: RecentPeaks
    ) -> set[tuple[PartitionMetrics, int]]:
        """Return the series whose scores are shown."""
        since = time.time() - _NEWS_FOR
        numbers = (
            (partition, partition.pipeline.number_of(key)) for moment, partition, key in alerts if moment > since
        )
        chosen = {(partition, number) for partition, number in numbers if number is not None}
        for series in self._highest_scoring(recent):
            if len(chosen) >= self._most:
                break
            chosen.add(series)
        return chosen

    def _highest_scoring(self, recent: RecentPeaks) -> Iterator[tuple[PartitionMetrics, int]]:
        models = [(partition, peaks) for partition, by_detector in recent.items() for peaks in by_detector.values()]
        if not models:
            return
        numbers = [highest(peaks, self._most) for _, peaks in models]
        scores = np.concatenate([peaks[best] for (_, peaks), best in zip(models, numbers, strict=True)])
        model_of = np.repeat(np.arange(len(models)), [len(best) for best in numbers])
        order = np.argsort(-scores)
        for model, number in zip(model_of[order], np.concatenate(numbers)[order], strict=True):
            partition, _ = models[model]
            yield partition, int(number)

    def _census(self) -> Values:
        counts: Counter[Labels] = Counter()
        for (topic, _), partition in self._partitions.items():
            counts.update({(topic, state): count for state, count in partition.pipeline.census().items()})
        return dict(counts)


def _keep_higher(values: Values, labels: Labels, value: float) -> None:
    """Merge series that share their labels, as one key in two partitions does. NaN is never kept."""
    if value > values.get(labels, -math.inf):
        values[labels] = value
