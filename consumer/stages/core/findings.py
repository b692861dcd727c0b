"""From a model's findings to the events that its rule asks for."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from consumer.config.rule import Rule
from consumer.model.events import EventKind
from consumer.model.lessons import LEVEL, STUCK, Pattern
from consumer.model.outcome import Scored
from consumer.stages.core.events import causes, channel_of, finite
from consumer.stages.core.frame import Frame, Raised
from consumer.stages.core.layout import Column
from consumer.state.model_state import Identity
from detectors.core.compiled import Floats, Integers, Record
from detectors.core.scores import FINDING, UNITLESS, Aspect, Kind, Scores
from detectors.core.summary import Quantity, summarise

_KINDS: dict[int, EventKind] = {Kind.OUTLIER: "outlier", Kind.CHANGE_POINT: "change_point", Kind.STUCK: "stuck"}


def to_sensor_units(scores: Scores, shift: Floats, scale: Floats) -> None:
    """Turn what a model says of a signal into what it means for the values."""
    for band in (scores.expected, scores.low, scores.high):
        band *= scale
        band += shift
    findings = scores.findings
    at, aspects = (findings["reading"], findings["channel"]), findings["aspect"]
    is_unitless = np.isin(aspects, UNITLESS)
    for field in ("before", "after"):
        findings[field] *= np.where(is_unitless, 1.0, scale[at])
        findings[field] += np.where(is_unitless | (aspects == Aspect.SPREAD), 0.0, shift[at])


def build_events(
    scored: Scored, model: Identity, columns: Sequence[Column], rule: Rule, frame: Frame, readings: Integers
) -> Iterator[Raised]:
    """Yield the wanted findings as events. `readings` are those of the frame that were scored."""
    scores = scored.scores
    findings = _sift(scores, rule)
    at = np.array([finding["reading"] for finding in findings], np.int64)
    tables = (scored.values, scores.expected, scores.low, scores.high, scores.share)
    numbers = np.stack([table[at] for table in tables], axis=2).tolist()
    rows = zip(findings, causes(frame, readings[at]), numbers, scores.evp[at].tolist(), strict=True)
    for finding, cause, channels, evp in rows:
        blamed = finding["channel"]
        raised = cause.raises(
            _KINDS[finding["kind"]],
            raiser=model,
            subject=blamed,
            episode=finding["episode"] if cause.mode is None else (cause.mode, finding["episode"]),
            onset=finding["onset"],
            detector=model.detector,
            evp=finite(evp),
            p_value=finite(finding["p_value"]),
            summary=summarise(finding, _quantity(columns[blamed], channels[blamed][0])),
            channels=[channel_of(column, *each) for column, each in zip(columns, channels, strict=True)],
        )
        yield raised._replace(pattern=Pattern(model.detector, columns[blamed].name, cause.mode, *_move(finding)))


def _move(finding: Record) -> tuple[str, float, float]:
    """Return its aspect, and from what to what. Where a detector gives no size, its surprise stands in."""
    aspect, before, after = Aspect(finding["aspect"]), finding["before"], finding["after"]
    if finding["kind"] == Kind.STUCK:
        return STUCK, 0.0, finite(after) or 0.0
    if math.isnan(after - before):
        return _KINDS[finding["kind"]], 0.0, -math.log(max(finite(finding["p_value"]) or 0.0, 1e-300))
    return LEVEL if aspect == Aspect.SEASON else aspect.name.lower(), before, after


def _quantity(column: Column, value: float) -> Quantity:
    if column.period is None:
        return Quantity(column.title, column.unit)
    start = column.settings.start_of_turn(value)
    return Quantity(column.title, column.unit, (start, start + column.period))


def _sift(scores: Scores, rule: Rule) -> list[Record]:
    """Return the wanted findings, as dictionaries of Python's own numbers.

    A reading whose findings are all unwanted gets an EVP of 0.
    """
    findings = [dict(zip(FINDING.names or (), fields, strict=True)) for fields in scores.findings.tolist()]
    wanted = [finding for finding in findings if _is_wanted(finding, rule)]
    if len(wanted) < len(findings):
        scores.evp[np.setdiff1d(scores.findings["reading"], [finding["reading"] for finding in wanted])] = 0.0
    return wanted


def _is_wanted(finding: Record, rule: Rule) -> bool:
    if _KINDS[finding["kind"]] not in rule.kinds:
        return False
    deviation = finding["after"] - finding["before"]
    if finding["kind"] == Kind.STUCK or finding["aspect"] in UNITLESS or math.isnan(deviation):
        return True  # it has no direction, and no size in the sensor's unit
    directed = {"up": deviation, "down": -deviation, "both": abs(deviation)}[rule.direction]
    return bool(directed >= rule.min_deviation)
