"""Takes out values that are not measurements, and reports a sensor that keeps sending them."""

from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.model.status import SeriesStatus
from consumer.stages.core.conditions import CLEAR, CONDITION, WARNING, Announcer, Change, Changes, move_to
from consumer.stages.core.events import channel_of
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Column, Layout
from consumer.stages.core.stage import Stage
from consumer.state.channel_state import ChannelState, channel_section
from detectors.core.compiled import Flags, Floats, Integers, Records, kernel
from detectors.core.summary import Quantity

_INVALID_RUN = 3  # a probe that fails once in 300 readings does so three times in a row once in 27 million
_VALID_RUN = 10  # so that a loose contact, which fails every other reading, is one incident

RUN = np.dtype(
    [
        ("invalid", "<i8"),  # values in a row
        ("valid", "<i8"),
        ("since", "<f8"),  # the time of the first of the invalid ones
        ("condition", CONDITION),
    ]
)


class Validation(Stage):
    name = "validation"
    kinds = ("invalid", "cleared")
    section = channel_section(name, RUN)
    state: ChannelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return any(signal.valid or signal.error_codes for signal in rule.signals.values())

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.state = layout.channel_state(RUN)
        self._announcer = Announcer(self.name, "invalid", layout.rule)
        self._lowest, self._highest = np.array([_valid_range(column) for column in layout.columns]).reshape(-1, 2).T
        self._codes = {at: codes for at, column in enumerate(layout.columns) if (codes := _error_codes(column))}

    def process(self, frame: Frame, out: Outputs) -> None:
        invalid = (frame.values < self._lowest) | (frame.values > self._highest)
        for channel, codes in self._codes.items():
            invalid[:, channel] |= np.isin(frame.values[:, channel], codes)
        changes = Changes.with_room(invalid.size)
        _follow_runs(
            _Checked(frame.rows, frame.times, frame.values, invalid, frame.judged), self.state.records, changes
        )
        for change, cause in self._announcer.wanted(changes, frame):
            column, value = self.layout.columns[change.subject], float(frame.values[change.reading, change.subject])
            summary, channels = _summary(change, column, value), [channel_of(column, value)]
            out.raised.append(self._announcer.event(change, cause, column.name, summary=summary, channels=channels))
        frame.values[invalid], frame.sent[invalid] = np.nan, False
        out.skip("invalid", np.count_nonzero(invalid))

    def forget_alerts(self, rows: Integers) -> None:
        self.state.records["condition"]["level"][rows] = CLEAR

    def describe(self, row: int, status: SeriesStatus) -> None:
        for name, run in zip(self.layout.names, self.state.records[row], strict=True):
            status.conditions += self._announcer.status(run["condition"], name)

    def concern(self, rows: Integers) -> Floats:
        return np.array(self._announcer.levels(self.state.records["condition"])[rows].max(axis=1, initial=0), float)


def _valid_range(column: Column) -> tuple[float, float]:
    return column.settings.valid or (-np.inf, np.inf)


def _error_codes(column: Column) -> list[float]:
    """A code such as -999.9 is another number once it has been through a 32-bit float."""
    codes = column.settings.error_codes or ()
    return [*codes, *(float(np.float32(code)) for code in codes if abs(code) <= float(np.finfo(np.float32).max))]


def _summary(change: Change, column: Column, value: float) -> str:
    if change.level == CLEAR:
        return f"{column.title} sends measurements again"
    if value in _error_codes(column):
        return f"{column.title} keeps sending the error code {value:.7g}"
    quantity, (lowest, highest) = Quantity(column.title, column.unit), _valid_range(column)
    valid = f"{lowest:.10g} to {quantity.spell(highest)}"
    return f"{column.title} keeps sending values such as {quantity.spell(value)}, outside its valid range of {valid}"


class _Checked(NamedTuple):
    rows: Integers
    times: Floats
    values: Floats
    invalid: Flags
    judged: Flags


@kernel
def _follow_runs(batch: _Checked, runs: Records, changes: Changes) -> None:
    for reading in range(len(batch.rows)):
        for channel in range(runs.shape[1]):
            run = runs[batch.rows[reading], channel]
            if not batch.judged[reading] or np.isnan(batch.values[reading, channel]):
                continue
            if batch.invalid[reading, channel]:
                run.since = run.since if run.invalid else batch.times[reading]
                run.invalid, run.valid = run.invalid + 1, 0
            else:
                run.invalid, run.valid = 0, run.valid + 1
            if run.invalid >= _INVALID_RUN:
                move_to(run.condition, WARNING, run.since, changes, reading, channel)
            elif run.valid >= _VALID_RUN:
                move_to(run.condition, CLEAR, run.since, changes, reading, channel)
