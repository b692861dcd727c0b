"""Unwraps channels that go round, such as a wind direction, so that passing from 359 to 0 is a step of 1."""

from dataclasses import replace

import numpy as np

from consumer.config.rule import Rule
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Column, Layout
from consumer.stages.core.stage import Stage
from consumer.state.channel_state import ChannelState, channel_section
from detectors.core.compiled import Floats, Integers, Records, kernel

# A value is unwrapped to within half a turn of a running mean. Against the last value alone, one wild reading could
# add a whole turn for good. At this weight the mean still follows an eighth of a turn a reading.
_WEIGHT = 0.25

CENTRE = np.dtype([("period", "<f8"), ("angle", "<f8")])  # the period is 0 until there is an angle


class Angles(Stage):
    name = "angles"
    section = channel_section(name, CENTRE)
    state: ChannelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return any(signal.period for signal in rule.signals.values())

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.state = layout.channel_state(CENTRE)
        periods = [None if layout.rule.is_counter(column.name) else column.settings.period for column in layout.columns]
        self._periods = np.array([period or 0.0 for period in periods])

    def passed_on(self) -> Layout:
        columns = zip(self.layout.columns, self._periods.tolist(), strict=True)
        return self.layout.with_columns(_unwrapped(column, period) if period else column for column, period in columns)

    def process(self, frame: Frame, out: Outputs) -> None:
        shift, _ = frame.split_signal()
        _unwrap(frame.rows, frame.signal, shift, self._periods, self.state.records)


def _unwrapped(column: Column, period: float) -> Column:
    return replace(column, period=period, form=f"{column.form} mod {period!r}")


@kernel
def _unwrap(rows: Integers, signal: Floats, shift: Floats, periods: Floats, centres: Records) -> None:
    for reading in range(len(rows)):
        for channel in range(len(periods)):
            period, centre, angle = periods[channel], centres[rows[reading], channel], signal[reading, channel]
            if period == 0 or np.isnan(angle):
                continue
            if centre.period != period:
                centre.period, centre.angle = period, angle
            whole_turns = period * np.rint((angle - centre.angle) / period)
            signal[reading, channel], shift[reading, channel] = angle - whole_turns, whole_turns
            centre.angle += _WEIGHT * (angle - whole_turns - centre.angle)
