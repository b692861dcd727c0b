"""From a model's findings to the events that its rule asks for."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.events import Channel, Event, EventKind, Source, identifier, iso_time
from consumer.pipeline.cohort import Step
from consumer.pipeline.register import Register
from consumer.readings import Readings, key_text
from detectors.compiled import Integers, Record
from detectors.scores import Aspect, Kind
from detectors.summary import summarise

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
    findings = step.scores.findings
    wanted = np.array([_is_wanted(finding, rule) for finding in findings], np.bool_)
    step.scores.evp[np.setdiff1d(findings["reading"][~wanted], findings["reading"][wanted])] = 0.0
    model = step.model.identity
    for finding in findings[wanted]:
        at, kind = int(finding["reading"]), _KINDS[finding["kind"]]
        reading = int(step.readings[at])
        series, offset, time = int(series_of[reading]), int(readings.offsets[reading]), float(readings.times[reading])
        key = register.keys[series]
        place_in_message = reading - int(np.searchsorted(readings.offsets, offset))
        born = float(register.timing["born"][series])
        event = Event(
            id=identifier(*origin, key, model, offset, place_in_message, time, kind, int(finding["channel"])),
            incident=identifier(*origin, key, model, born, int(finding["episode"])),
            kind=kind,
            key=key_text(key),
            detector=model.detector,
            timestamp=iso_time(time),
            onset=iso_time(min(float(finding["onset"]), time)),
            evp=_finite(step.scores.evp[at]),
            p_value=_finite(finding["p_value"]),
            summary=summarise(finding, model.labels[finding["channel"]]),
            channels=_channels(step, at),
            source=Source(*origin, offset),
        )
        yield Raised(reading, series, event)


def _is_wanted(finding: Record, rule: Rule) -> bool:
    if _KINDS[finding["kind"]] not in rule.kinds:
        return False
    deviation = finding["after"] - finding["before"]
    if finding["kind"] == Kind.STUCK or finding["aspect"] == Aspect.DYNAMICS or math.isnan(deviation):
        return True  # it has no direction, and no size in the sensor's unit
    directed = {"up": deviation, "down": -deviation, "both": abs(deviation)}[rule.direction]
    return bool(directed >= rule.min_deviation)


def _channels(step: Step, at: int) -> list[Channel]:
    scores = step.scores
    columns = (
        table[at].tolist() for table in (step.batch.values, scores.expected, scores.low, scores.high, scores.share)
    )
    return [Channel(name, *map(_finite, numbers)) for name, *numbers in zip(step.model.channels, *columns, strict=True)]


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
