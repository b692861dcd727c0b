"""The metrics that describe series, over every partition that this worker holds."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np

from consumer.events import Event
from consumer.logs import plain_text
from consumer.monitoring.catalogue import EVP, LAST_ALERT, SERIES, Metric
from consumer.monitoring.peaks import highest
from consumer.monitoring.tally import Labels
from consumer.monitoring.watch import Watch, Watched
from consumer.pipeline.outcome import Outcome, SeriesStatus
from detectors.compiled import Floats

Values = dict[Labels, float]
RecentPeaks = dict[Watch, dict[str, Floats]]  # by detector


class Fleet:
    """Names at most `most` series: those that alerted, the latest first, then those that score highest."""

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
        evps: Values = {}
        last_alerts: Values = {}
        for (watch, key), number in self._choose(recent).items():
            series = watch.pipeline.topic, plain_text(key)
            for kind, moment in watch.alerts.get(key, {}).items():
                _keep_higher(last_alerts, (*series, kind), moment)
            for detector, peaks in recent[watch].items():
                if number is not None and number < len(peaks):
                    _keep_higher(evps, (*series, detector), float(peaks[number]))
        return {EVP: evps, LAST_ALERT: last_alerts, SERIES: self._census()}

    def _choose(self, recent: RecentPeaks) -> dict[tuple[Watch, str], int | None]:
        """Return the series to name, each with its number where that is known."""
        alerts = heapq.merge(*(watch.latest_alerts() for watch in recent), key=itemgetter(0), reverse=True)
        chosen = {(watch, key): watch.number(key) for _, watch, key in islice(alerts, self._most)}
        detectors = {detector for by_detector in recent.values() for detector in by_detector}
        for watch, number in islice(self._highest_scoring(recent), self._most * len(detectors)):
            series = watch, watch.key(number)
            if series in chosen or len(chosen) < self._most:
                chosen[series] = number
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
