"""Numbers the modes that each series has been in, so that later stages can keep a model for each."""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.config.rule import Rule
from consumer.config.running import TRUTHS, number_or_text
from consumer.model.readings import MOST_MODES
from consumer.model.status import SeriesStatus
from consumer.model.views import Chart
from consumer.stages.core.fields import Field, field_in
from consumer.stages.core.frame import Frame, Modes, Outputs, Raised
from consumer.stages.core.layout import Layout
from consumer.stages.core.settling import SETTLING, is_settled, unsettle
from consumer.stages.core.stage import FOLLOWED, Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.core.compiled import Flags, Floats, Integers, Record, Records, inlined_kernel, kernel

_WORDS = 6  # of 8 bytes, in which a field's value is kept and compared
_UNNUMBERED = -1

MACHINE = np.dtype([("known", "<i8"), ("mode", "<i8"), ("settling", SETTLING)])


class _State(NamedTuple):
    machines: Records
    present: Integers  # (series, fields, words) each field's last value, or zeros
    names: Integers  # (series, modes, fields, words)


class _Batch(NamedTuple):
    rows: Integers
    times: Floats
    codes: Integers  # (n, fields) into `values`, or 0 where the field was not sent
    values: Integers  # (distinct, words)
    judged: Flags
    modes: Integers
    known: Integers


class OperatingModes(Stage):
    name = "modes"
    section = model_section(name)
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return bool(rule.mode)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._fields = layout.rule.mode
        shape = (len(self._fields), _WORDS)
        self._arrays = _State(
            np.zeros(1, MACHINE), np.zeros((1, *shape), np.int64), np.zeros((1, MOST_MODES, *shape), np.int64)
        )
        self.state = ModelState([Model(settings_identity(self.name, self._fields), self._arrays)], learns=False)

    def passed_on(self) -> Layout:
        by = f" by {', '.join(self._fields)}"
        return self.layout.with_columns(
            replace(column, form=column.form + by, modelled=column.modelled and column.name not in self._fields)
            for column in self.layout.columns
        )

    def process(self, frame: Frame, out: Outputs) -> None:
        values = {b"": 0}
        codes = np.column_stack([_codes(field_in(frame, self.layout, name), values) for name in self._fields])
        words = np.array(list(values), f"S{8 * _WORDS}").view(np.int64).reshape(-1, _WORDS)
        modes, known = np.empty((2, len(frame.rows)), np.int64)
        batch = _Batch(frame.rows, frame.times, codes, words, frame.judged, modes, known)
        _follow(batch, float(self.layout.rule.settle), self._arrays)
        if (beyond := frame.judged & (modes == _UNNUMBERED)).any():
            frame.split_signal()
            frame.signal[beyond] = np.nan
            out.skip("too_many_modes", np.count_nonzero(beyond))

        def name(reading: int) -> str | None:
            return (
                None
                if modes[reading] == _UNNUMBERED
                else _name(self._arrays.names[frame.rows[reading], modes[reading]])
            )

        frame.modes, frame.mode_name = Modes(modes.clip(0), known.clip(1)), name
        _name_earlier_events(frame, out)
        out.trace(frame, "mode", np.where(modes == _UNNUMBERED, np.nan, modes), name)

    def describe(self, row: int, status: SeriesStatus) -> None:
        if name := _name(self._arrays.present[row]):
            status.mode = name

    def draw(self, row: int, chart: Chart) -> None:
        chart.mode_names = list(map(_name, self._arrays.names[row]))

    def concern(self, rows: Integers) -> Floats:
        return np.where(self._arrays.present[rows].any(axis=(1, 2)), FOLLOWED, 0.0)


def _name_earlier_events(frame: Frame, out: Outputs) -> None:
    """Those that were raised before the mode was known."""
    readings = np.searchsorted(frame.indices, [each.reading for each in out.raised]).clip(max=len(frame.indices) - 1)
    for position, (reading, (index, event, pattern)) in enumerate(zip(readings.tolist(), out.raised, strict=True)):
        if frame.indices[reading] == index and (name := frame.mode_name(reading)):
            out.raised[position] = Raised(index, msgspec.structs.replace(event, mode=name), pattern)


def _codes(field: Field, values: dict[bytes, int]) -> Integers:
    """Return each reading's value as its number in `values`, to which new ones are added."""
    numbers, which = np.unique(field.numbers, return_inverse=True)
    of_numbers = [
        0 if np.isnan(each) else values.setdefault(_stored(repr(each)), len(values)) for each in numbers.tolist()
    ]
    of_labels = [0 if text is None else values.setdefault(_stored(text), len(values)) for text in field.texts]
    codes: Integers = np.where(np.isnan(field.numbers), np.take(of_labels, field.codes), np.take(of_numbers, which))
    return codes


def _stored(text: str) -> bytes:
    """3 and 3.0 are one mode. A long name keeps its beginning, and a digest that tells it from others."""
    if isinstance(number := number_or_text(text), float) and text.strip().lower() not in TRUTHS:
        text = repr(number + 0.0).removesuffix(".0")
    whole = text.strip().replace("\0", " ").encode(errors="backslashreplace")
    digest = b"~" + hashlib.blake2b(whole, digest_size=4).hexdigest().encode()
    return whole if len(whole) <= 8 * _WORDS else whole[: 8 * _WORDS - len(digest)] + digest


def _name(fields: Integers) -> str | None:
    return "/".join(each.tobytes().rstrip(b"\0").decode(errors="ignore") for each in fields) if fields.any() else None


@kernel
def _follow(batch: _Batch, settle: float, state: _State) -> None:
    for reading in range(len(batch.rows)):
        row, time = batch.rows[reading], batch.times[reading]
        machine, present = state.machines[row], state.present[row]
        for field in range(len(present)):
            value = batch.values[batch.codes[reading, field]]
            if batch.codes[reading, field] and not _same(present[field], value):
                if present[field, 0]:  # the first that is heard of a field is no change
                    unsettle(machine.settling, time)
                machine.mode = _UNNUMBERED
                _copy(value, present[field])
        batch.judged[reading] &= is_settled(machine.settling, time, settle)
        if machine.mode == _UNNUMBERED or machine.known == 0:
            machine.mode = _number(machine, present, state.names[row], batch.judged[reading])
        batch.modes[reading], batch.known[reading] = machine.mode, machine.known


@inlined_kernel
def _number(machine: Record, present: Integers, names: Integers, is_judged: bool) -> int:
    """Only a mode in which something is judged takes one of the series' places."""
    for mode in range(machine.known):
        matching = 0
        for field in range(len(present)):
            matching += _same(names[mode, field], present[field])
        if matching == len(present):
            return mode
    mode = int(machine.known)
    if mode == MOST_MODES or not is_judged:
        return _UNNUMBERED
    for field in range(len(present)):
        _copy(present[field], names[mode, field])
    machine.known += 1
    return mode


@inlined_kernel
def _same(first: Integers, second: Integers) -> bool:
    differing = 0
    for word in range(_WORDS):
        differing |= first[word] ^ second[word]
    return differing == 0


@inlined_kernel
def _copy(source: Integers, target: Integers) -> None:
    for word in range(_WORDS):
        target[word] = source[word]
