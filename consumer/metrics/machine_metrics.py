"""The gauges of what lasts: conditions, health, and whether and how a machine runs."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import UNSET

from consumer.logs import plain_text
from consumer.metrics.catalogue import AFFECTED, CONDITION, HEALTH, MODE, RUNNING, TIME_TO_LIMIT, Metric
from consumer.metrics.partition_metrics import PipelineView
from consumer.metrics.peaks import highest
from consumer.metrics.tally import Labels, Values
from consumer.model.events import SEVERITIES
from consumer.model.status import SeriesStatus

_METRICS = (AFFECTED, CONDITION, HEALTH, TIME_TO_LIMIT, RUNNING, MODE)


def survey_machines(pipelines: Sequence[PipelineView], most: int) -> dict[Metric, Values]:
    """Name the `most` series that are worst off, and count all that have a condition."""
    survey: dict[Metric, Values] = {metric: {} for metric in _METRICS}
    concerns = [pipeline.concerns() for pipeline in pipelines]
    everything = np.concatenate([np.zeros(0), *concerns])
    chosen, start = highest(np.where(everything > 0, everything, np.nan), most), 0
    for pipeline, own in zip(pipelines, concerns, strict=True):
        counts = np.bincount(own.astype(np.int64), minlength=len(SEVERITIES) + 1)[1:].tolist()
        for severity, count in zip(SEVERITIES, counts, strict=True):
            labels: Labels = pipeline.topic, severity
            survey[AFFECTED][labels] = survey[AFFECTED].get(labels, 0) + count
        for status in pipeline.statuses(chosen[(start <= chosen) & (chosen < start + len(own))] - start):
            for metric, labels, value in _samples(status):
                survey[metric][status.topic, *map(plain_text, (status.key, *labels))] = value
        start += len(own)
    return survey


def _samples(status: SeriesStatus) -> Iterator[tuple[Metric, Labels, float]]:
    for condition in status.conditions:
        yield CONDITION, (condition.kind, condition.channel, condition.severity), 1
    if status.running is not UNSET:
        yield RUNNING, (), status.running
    if status.mode is not UNSET:
        yield MODE, (status.mode,), 1
    if status.health is not UNSET and status.health is not None:
        yield HEALTH, (), status.health
    if (time := status.time_to_limit) is not UNSET:
        for estimate, seconds in (("likely", time.seconds), ("earliest", time.earliest), ("latest", time.latest)):
            if seconds is not None:
                yield TIME_TO_LIMIT, (time.channel, estimate), seconds
