"""Holds channels to fixed limits, from their first reading."""

from typing import NamedTuple

import numpy as np
from msgspec import UNSET

from consumer.config.rule import Rule
from consumer.model.events import SEVERITIES, SIDES, Limit
from consumer.model.status import SeriesStatus
from consumer.stages.core.conditions import CLEAR, CONDITION, Announcer, Change, Changes, move_to
from consumer.stages.core.events import Cause, channel_of
from consumer.stages.core.frame import Frame, Outputs, Raised
from consumer.stages.core.layout import Column, Layout
from consumer.stages.core.stage import Stage
from consumer.state.channel_state import ChannelState, channel_section
from detectors.core.compiled import Flags, Floats, Integers, Record, Records, inlined_kernel, kernel
from detectors.core.summary import Quantity

_SIGNS = (1.0, -1.0)  # with which a low limit works as a high one
_ZONES = "ABCD"  # by level

LATCH = np.dtype(
    [
        ("beyond", "<i4"),  # set past the limit, and reset past the deadband
        ("active", "<i4"),  # follows `beyond` once that has stood for the delay
        ("since", "<f8"),  # the time at which `beyond` last changed
    ]
)
SIDE = np.dtype([("latches", LATCH, (len(SEVERITIES),)), ("condition", CONDITION)])
BOTH_SIDES = np.dtype([("sides", SIDE, (len(SIDES),))])


class _Settings(NamedTuple):
    limits: Floats  # (channels, sides, severities) NaN where there is none
    deadbands: Floats
    delays: Floats  # (channels,)


class _Values(NamedTuple):
    rows: Integers
    times: Floats
    values: Floats
    judged: Flags


class Limits(Stage):
    name = "limits"
    kinds = ("limit", "cleared")
    section = channel_section(name, BOTH_SIDES)
    state: ChannelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return bool(rule.iso_20816) or any(signal.has_limits for signal in rule.signals.values())

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.state = layout.channel_state(BOTH_SIDES)
        self._announcer = Announcer(self.name, "limit", layout.rule)
        signals = [column.settings for column in layout.columns]
        limits = [signal.limits(side).get(each, np.nan) for signal in signals for side in SIDES for each in SEVERITIES]
        table = np.array(limits, float).reshape(-1, len(SIDES), len(SEVERITIES))
        deadbands = [self._deadbands(column, own) for column, own in zip(layout.columns, table, strict=True)]
        self._settings = _Settings(
            table,
            np.array(deadbands, float).reshape(table.shape),
            np.array([signal.delay or 0.0 for signal in signals], float),
        )

    def process(self, frame: Frame, out: Outputs) -> None:
        changes = Changes.with_room(frame.values.size * len(SIDES))
        batch = _Values(frame.rows, frame.times, frame.values, frame.judged)
        _follow_limits(batch, self._settings, self.state.records["sides"], changes)
        out.raised += [self._event(change, cause, frame) for change, cause in self._announcer.wanted(changes, frame)]

    def forget_alerts(self, rows: Integers) -> None:
        self._conditions["level"][rows] = CLEAR

    def describe(self, row: int, status: SeriesStatus) -> None:
        for channel, side in np.argwhere(self._conditions["level"][row]).tolist():
            status.conditions += self._announcer.status(
                self._conditions[row, channel, side], self.layout.names[channel]
            )

    def concern(self, rows: Integers) -> Floats:
        return np.array(self._announcer.levels(self._conditions)[rows].max(axis=(1, 2), initial=0), float)

    @property
    def _conditions(self) -> Records:
        return self.state.records["sides"]["condition"]

    def _deadbands(self, column: Column, limits: Floats) -> Floats:
        deadbands = np.full(limits.shape, column.settings.deadband or 0.0)
        if column.settings.deadband is None and (zones := self.layout.rule.zones_of(column.name)):
            deadbands[0] = zones.hysteresis * np.nan_to_num(limits[0])
        return deadbands

    def _event(self, change: Change, cause: Cause, frame: Frame) -> Raised:
        channel, side = divmod(change.subject, len(SIDES))
        column, value = self.layout.columns[channel], float(frame.values[change.reading, channel])
        quantity, limits = Quantity(column.title, column.unit), column.settings.limits(SIDES[side])
        outside, inside = ("above", "below") if SIDES[side] == "high" else ("below", "above")
        # What clears is the mildest limit. A new rule may have taken them all away.
        severity = SEVERITIES[change.level - 1] if change.level else next(iter(limits), None)
        fields, where = {}, f"and has no {SIDES[side]} limit any more"
        if severity is not None:
            how = (
                f"back {inside}"
                if not change.level
                else f"still {outside}"
                if change.level < change.previous
                else outside
            )
            where = f"{how} its {severity} limit of {quantity.spell(limits[severity])}"
            zone = _ZONES[change.level] if SIDES[side] == "high" and self.layout.rule.zones_of(column.name) else None
            where += f": zone {zone} of ISO 20816" if zone else ""
            fields["limit"] = Limit(column.name, SIDES[side], limits[severity], zone or UNSET)
        summary, channels = f"{column.title} is {quantity.spell(value)}, {where}", [channel_of(column, value)]
        subject = (column.name, SIDES[side])
        return self._announcer.event(change, cause, subject, summary=summary, channels=channels, **fields)


@kernel
def _follow_limits(batch: _Values, settings: _Settings, sides: Records, changes: Changes) -> None:
    for reading in range(len(batch.rows)):
        for channel in range(sides.shape[1]):
            value, time = batch.values[reading, channel], batch.times[reading]
            if not batch.judged[reading] or np.isnan(value):
                continue
            for side, sign in enumerate(_SIGNS):
                state, level, onset = sides[batch.rows[reading], channel, side], CLEAR, time
                for severity in range(len(state.latches)):
                    latch, excess = state.latches[severity], sign * (value - settings.limits[channel, side, severity])
                    deadband = settings.deadbands[channel, side, severity]
                    if _is_active(latch, excess, time, deadband, settings.delays[channel]):
                        level, onset = severity + 1, min(onset, latch.since)
                move_to(state.condition, level, onset, changes, reading, channel * len(_SIGNS) + side)


@inlined_kernel
def _is_active(latch: Record, excess: float, time: float, deadband: float, delay: float) -> bool:
    """Take in how far a value is past one limit, which is NaN if there is no such limit."""
    beyond = excess > (-deadband if latch.beyond else 0.0)
    if beyond != latch.beyond or time < latch.since:  # or a clock that was wrong would hold the delay for years
        latch.beyond, latch.since = beyond, time
    if np.isnan(excess):
        latch.active = False
    elif time - latch.since >= delay and (excess > 0 or not beyond):
        latch.active = beyond
    return bool(latch.active)
