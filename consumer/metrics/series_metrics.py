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
from consumer.metrics.partition_metrics import Watch, Watched
from consumer.metrics.peaks import highest
from consumer.metrics.tally import Labels
from consumer.model.events import Event
from consumer.pipeline.outcome import Outcome, SeriesStatus
from detectors.core.compiled import Floats

_NEWS_FOR = 900.0  # seconds for which an alert keeps its series' score on show

Values = dict[Labels, float]
RecentPeaks = dict[Watch, dict[str, Floats]]  # by detector


class Fleet:
    """Names at most `most` series in each metric. Scores go to those that alerted lately, then to the highest."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._watches: dict[tuple[str, int], Watch] = {}

    def attach(self, pipeline: Watched) -> None:
        self._watches[pipeline.topic, pipeline.partition] = Watch(pipeline, self._most)

    def detach(self, pipeline: Watched) -> None:
        self._watches.pop((pipeline.topic, pipeline.partition), None)

    def record(self, pipeline: Watched, outcome: Outcome, now: float) -> None:
        if watch := self._watches.get((pipeline.topic, pipeline.partition)):
            watch.record(outcome, now)

    def note_alert(self, event: Event, moment: float) -> None:
        if watch := self._watches.get((event.source.topic, event.source.partition)):
            watch.note_alert(event.key, event.kind, moment)

    def statuses(self, key: str) -> list[SeriesStatus]:
        return [status for watch in self._watches.values() if (status := watch.pipeline.status(key))]

    def survey(self, now: float) -> dict[Metric, Values]:
        recent = {
            watch: {detector: peaks.recent(now) for detector, peaks in watch.peaks.items()}
            for watch in self._watches.values()
        }
        merged = heapq.merge(*(watch.latest_alerts() for watch in recent), key=itemgetter(0), reverse=True)
        alerts = list(islice(merged, self._most))
        last_alerts: Values = {}
        for _, watch, key in alerts:
            for kind, moment in watch.alerts[key].items():
                _keep_higher(last_alerts, (watch.pipeline.topic, plain_text(key), kind), moment)
        evps: Values = {}
        for watch, number in self._choose(alerts, recent):
            for detector, peaks in recent[watch].items():
                if number < len(peaks):
                    labels = watch.pipeline.topic, plain_text(watch.key(number)), detector
                    _keep_higher(evps, labels, float(peaks[number]))
        return {EVP: evps, LAST_ALERT: last_alerts, SERIES: self._census()}

    def _choose(self, alerts: list[tuple[float, Watch, str]], recent: RecentPeaks) -> set[tuple[Watch, int]]:
        """Return the series whose scores are shown."""
        since = time.time() - _NEWS_FOR
        numbers = ((watch, watch.pipeline.number_of(key)) for moment, watch, key in alerts if moment > since)
        chosen = {(watch, number) for watch, number in numbers if number is not None}
        for series in self._highest_scoring(recent):
            if len(chosen) >= self._most:
                break
            chosen.add(series)
        return chosen

    def _highest_scoring(self, recent: RecentPeaks) -> Iterator[tuple[Watch, int]]:
        models = [(watch, peaks) for watch, by_detector in recent.items() for peaks in by_detector.values()]
        if not models:
            return
        numbers = [highest(peaks, self._most) for _, peaks in models]
        scores = np.concatenate([peaks[best] for (_, peaks), best in zip(models, numbers, strict=True)])
        model_of = np.repeat(np.arange(len(models)), [len(best) for best in numbers])
        order = np.argsort(-scores)
        for model, number in zip(model_of[order], np.concatenate(numbers)[order], strict=True):
            watch, _ = models[model]
            yield watch, int(number)

    def _census(self) -> Values:
        counts: Counter[Labels] = Counter()
        for (topic, _), watch in self._watches.items():
            counts.update({(topic, state): count for state, count in watch.pipeline.census().items()})
        return dict(counts)


def _keep_higher(values: Values, labels: Labels, value: float) -> None:
    """Merge series that share their labels, as one key in two partitions does. NaN is never kept."""
    if value > values.get(labels, -math.inf):
        values[labels] = value
