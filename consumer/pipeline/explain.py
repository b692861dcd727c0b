"""From a model's findings to the events that its rule asks for."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.model.events import Channel, Event, EventKind, Source, identifier, iso_time
from consumer.model.readings import Readings, key_text
from consumer.pipeline.cohort import Step
from consumer.pipeline.register import Register
from detectors.core.compiled import Integers, Record
from detectors.core.scores import FINDING, Aspect, Kind, Scores
from detectors.core.summary import summarise

_KINDS: dict[int, EventKind] = {Kind.OUTLIER: "outlier", Kind.CHANGE_POINT: "change_point", Kind.STUCK: "stuck"}


class Origin(NamedTuple):
    topic: str
    partition: int


class Raised(NamedTuple):
    reading: int  # the index of the reading that raised it
    series: int
    event: Event


def explain(
    step: Step, rule: Rule, readings: Readings, series_of: Integers, register: Register, origin: Origin
) -> Iterator[Raised]:
    """Yield the wanted findings as events. A reading whose findings are all unwanted gets an EVP of 0."""
    findings = _sift(step.scores, rule)
    # Columns are gathered at once: picking single numbers out of arrays would take longer than all the rest.
    at = np.array([finding["reading"] for finding in findings], np.int64)
    indices = step.readings[at]
    offsets, numbers = readings.offsets[indices], series_of[indices]
    places = indices - np.searchsorted(readings.offsets, offsets)  # within their messages
    columns = (indices, numbers, offsets, places, readings.times[indices], register.timing["born"][numbers])
    rows = zip(*(column.tolist() for column in (*columns, step.scores.evp[at])), strict=True)
    model = step.model.identity
    for finding, channels, row in zip(findings, _channels(step, at), rows, strict=True):
        reading, series, offset, place, time, born, evp = row
        key, kind, timestamp = register.keys[series], _KINDS[finding["kind"]], iso_time(time)
        event = Event(
            id=identifier(*origin, key, model, offset, place, time, kind, finding["channel"]),
            incident=identifier(*origin, key, model, born, finding["episode"]),
            kind=kind,
            key=key_text(key),
            detector=model.detector,
            timestamp=timestamp,
            onset=iso_time(finding["onset"]) if finding["onset"] < time else timestamp,
            evp=_finite(evp),
            p_value=_finite(finding["p_value"]),
            summary=summarise(finding, model.labels[finding["channel"]]),
            channels=channels,
            source=Source(*origin, offset),
        )
        yield Raised(reading, series, event)


def _sift(scores: Scores, rule: Rule) -> list[Record]:
    """Return the wanted findings, as dictionaries of Python's own numbers."""
    findings = [dict(zip(FINDING.names or (), fields, strict=True)) for fields in scores.findings.tolist()]
    wanted = [finding for finding in findings if _is_wanted(finding, rule)]
    if len(wanted) < len(findings):
        scores.evp[np.setdiff1d(scores.findings["reading"], [finding["reading"] for finding in wanted])] = 0.0
    return wanted


def _is_wanted(finding: Record, rule: Rule) -> bool:
    if _KINDS[finding["kind"]] not in rule.kinds:
        return False
    deviation = finding["after"] - finding["before"]
    if finding["kind"] == Kind.STUCK or finding["aspect"] == Aspect.DYNAMICS or math.isnan(deviation):
        return True  # it has no direction, and no size in the sensor's unit
    directed = {"up": deviation, "down": -deviation, "both": abs(deviation)}[rule.direction]
    return bool(directed >= rule.min_deviation)


def _channels(step: Step, at: Integers) -> Iterator[list[Channel]]:
    scores = step.scores
    tables = (step.batch.values, scores.expected, scores.low, scores.high, scores.share)
    numbers = np.stack([table[at] for table in tables], axis=2)
    for rows in np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist():
        yield [Channel(name, *row) for name, row in zip(step.model.channels, rows, strict=True)]


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
