"""Keeps each channel's last value, drops unusable numbers, counts flawed bursts, and turns counters into rates."""

from dataclasses import replace

import numpy as np

from consumer.config.rule import Rule
from consumer.model.status import SeriesStatus
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Column, Layout
from consumer.stages.core.stage import Stage
from consumer.state.channel_state import ChannelState, channel_section
from detectors.core.compiled import Flags, Floats, Integers, Record, Records, kernel
from detectors.core.scores import LARGEST_VALUE

LAST_VALUE = np.dtype([("seen", "<i8"), ("value", "<f8"), ("time", "<f8")])


class Counters(Stage):
    name = "counters"
    section = channel_section("last_values", LAST_VALUE)
    state: ChannelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return True

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.state = layout.channel_state(LAST_VALUE)
        self._is_counter = np.array([layout.rule.is_counter(name) for name in layout.names], np.bool_)

    def passed_on(self) -> Layout:
        columns = zip(self.layout.columns, self._is_counter, strict=True)
        return self.layout.with_columns(_as_rate(column) if is_counter else column for column, is_counter in columns)

    def process(self, frame: Frame, out: Outputs) -> None:
        unusable = _take_in(frame.rows, frame.times, frame.values, frame.sent, self._is_counter, self.state.records)
        out.skip("bad_value", unusable)
        if (bursts := frame.origin.readings.bursts) is not None:
            axes = (axis for each in bursts[frame.indices] if each for axis in each.values())
            out.skipped.update(flaw for flaw in axes if isinstance(flaw, str))

    def describe(self, row: int, status: SeriesStatus) -> None:
        pairs = zip(self.layout.names, self.state.records[row], strict=True)
        status.last_values = {name: float(last["value"]) if last["seen"] else None for name, last in pairs}


def _as_rate(column: Column) -> Column:
    return replace(column, title=f"{column.title}/s", form=f"{column.form}/s", unit=column.unit and f"{column.unit}/s")


@kernel
def _take_in(rows: Integers, times: Floats, values: Floats, sent: Flags, is_counter: Flags, lasts: Records) -> int:
    """Return how many values were unusable.

    A null is no loss on a channel that has never had a value, unless the whole reading is lost with it.
    """
    unusable = 0
    for reading in range(len(rows)):
        usable = unused = 0
        for channel in range(len(is_counter)):
            if not sent[reading, channel]:
                continue
            value, last = values[reading, channel], lasts[rows[reading], channel]
            usable += abs(value) <= LARGEST_VALUE
            if np.isnan(value) and not last.seen:
                unused += 1
            elif not abs(value) <= LARGEST_VALUE:
                values[reading, channel] = np.nan
                unusable += 1
            elif is_counter[channel]:
                values[reading, channel] = _rate(last, value, times[reading])
            else:
                _keep(last, value, times[reading])
        unusable += 0 if usable else unused
    return unusable


@kernel
def _rate(last: Record, count: float, time: float) -> float:
    """Return the increase per second. A reset or a wrap gives no rate."""
    if last.seen and time == last.time and count >= last.value:
        return np.nan  # the increase goes to the next interval
    rate: float = (count - last.value) / (time - last.time)
    is_known = last.seen and time > last.time and 0 <= rate <= LARGEST_VALUE
    _keep(last, count, time)
    return rate if is_known else np.nan


@kernel
def _keep(last: Record, value: float, time: float) -> None:
    last.seen, last.value, last.time = 1, value, time
