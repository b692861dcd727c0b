"""Tells when a machine runs. Time switched off, and the settling after a start, is neither judged nor learned."""

from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.config.running import OPERATORS, Comparison, number_or_text, parse_condition
from consumer.model.status import SeriesStatus
from consumer.stages.core.fields import Field, field_in
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Layout
from consumer.stages.core.settling import SETTLING, is_settled, unsettle
from consumer.stages.core.stage import FOLLOWED, Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.core.compiled import Flags, Floats, Integers, Records, inlined_kernel, kernel

_UNKNOWN, _FALSE, _TRUE = range(3)

MACHINE = np.dtype([("stopped", "<i8"), ("settling", SETTLING)])


class _State(NamedTuple):
    machines: Records
    truths: Integers  # (series, comparisons) each stands until its field is sent again
    margins: Floats  # (series, comparisons) the latest of each


class _Batch(NamedTuple):
    rows: Integers
    times: Floats
    truths: Integers  # (n, comparisons)
    margins: Floats  # by which a number is clear of its threshold, or NaN
    running: Flags
    judged: Flags


class Running(Stage):
    name = "running"
    section = model_section(name)
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return rule.running is not None

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        condition = parse_condition(layout.rule.running or "")
        self._comparisons = [comparison for group in condition for comparison in group]
        self._group_ends = np.cumsum([len(group) for group in condition])
        shape = (1, len(self._comparisons))
        self._arrays = _State(np.zeros(1, MACHINE), np.zeros(shape, np.int64), np.zeros(shape))
        self.state = ModelState([Model(settings_identity(self.name, condition), self._arrays)], learns=False)

    def process(self, frame: Frame, out: Outputs) -> None:
        fields = {name: field_in(frame, self.layout, name) for name in {each.field for each in self._comparisons}}
        truths = np.column_stack([_truths(each, fields[each.field]) for each in self._comparisons])
        margins = np.column_stack([_margins(each, fields[each.field]) for each in self._comparisons])
        frame.running = np.empty(len(frame.rows), np.bool_)
        batch = _Batch(frame.rows, frame.times, truths, margins, frame.running, frame.judged)
        _follow(batch, self._group_ends, float(self.layout.rule.settle), self._arrays)
        out.trace(frame, "running", frame.running, lambda reading: "running" if batch.running[reading] else "off")

    def describe(self, row: int, status: SeriesStatus) -> None:
        if self._arrays.truths[row].any():
            status.running = not self._arrays.machines["stopped"][row]

    def concern(self, rows: Integers) -> Floats:
        return np.where(self._arrays.truths[rows].any(axis=1), FOLLOWED, 0.0)


def _truths(comparison: Comparison, field: Field) -> Integers:
    compare, value = OPERATORS[comparison.operator], comparison.value
    of_numbers = compare(field.numbers, value) if isinstance(value, float) else comparison.operator == "!="
    of_labels = np.array([_UNKNOWN if text is None else _truth(comparison, text) for text in field.texts])
    truths: Integers = np.where(np.isnan(field.numbers), of_labels[field.codes], np.where(of_numbers, _TRUE, _FALSE))
    return truths


def _margins(comparison: Comparison, field: Field) -> Floats:
    if comparison.operator in ("==", "!=") or isinstance(comparison.value, str):
        return np.full(len(field.numbers), np.nan)
    return (field.numbers - comparison.value) * (1 if ">" in comparison.operator else -1)


def _truth(comparison: Comparison, text: str) -> int:
    value = number_or_text(text)
    if comparison.operator not in ("==", "!=") and isinstance(value, str):
        return _UNKNOWN  # such as "Bad" where a speed should be
    return _TRUE if OPERATORS[comparison.operator](value, comparison.value) else _FALSE


@kernel
def _follow(batch: _Batch, group_ends: Integers, settle: float, state: _State) -> None:
    for reading in range(len(batch.rows)):
        machine, truths, time = (
            state.machines[batch.rows[reading]],
            state.truths[batch.rows[reading]],
            batch.times[reading],
        )
        for comparison in range(len(truths)):
            if batch.truths[reading, comparison] != _UNKNOWN:
                truths[comparison] = batch.truths[reading, comparison]
        running = _holds(truths, group_ends)
        if running and machine.stopped:
            unsettle(machine.settling, time)
        machine.stopped, batch.running[reading] = not running, running
        batch.judged[reading] &= running and is_settled(machine.settling, time, settle)
        if settle > 0 and _is_running_down(state.margins[batch.rows[reading]], batch.margins[reading]):
            batch.judged[reading] = False


@inlined_kernel
def _is_running_down(latest: Floats, margins: Floats) -> bool:
    """A reading that has gone more than half the way to a threshold was most likely taken while the machine stopped.

    If it runs on at that level instead, the next reading is judged.
    """
    is_stopping = False
    for comparison, margin in enumerate(margins):
        if not np.isnan(margin):
            is_stopping |= 0 <= margin < latest[comparison] / 2
            latest[comparison] = margin
    return is_stopping


@inlined_kernel
def _holds(truths: Integers, group_ends: Integers) -> bool:
    """A series that sends none of the fields runs all the time: a rule may cover machines that have no such field."""
    start, any_known = 0, False
    for end in group_ends:
        known = refuted = False
        for comparison in range(start, end):
            known |= truths[comparison] != _UNKNOWN
            refuted |= truths[comparison] == _FALSE
        if known and not refuted:
            return True
        start, any_known = end, any_known or known
    return not any_known
