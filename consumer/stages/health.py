"""Compares a machine with what it was when new. Its wear is one condition, whichever channels show it."""

import math
from functools import partial
from typing import Any

import numpy as np
from msgspec import UNSET

from consumer.config.health import Health as Settings
from consumer.config.rule import Rule
from consumer.model.events import SEVERITIES, Side, TimeToLimit
from consumer.model.lessons import Lesson
from consumer.model.readings import Channels
from consumer.model.status import SeriesStatus
from consumer.stages.core.conditions import CLEAR, Announcer, Change
from consumer.stages.core.events import Cause, causes, channel_of, finite
from consumer.stages.core.frame import Frame, Outputs, Raised
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import FOLLOWED, Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.core.compiled import Floats, Integers, Record, Records
from detectors.core.summary import Quantity
from detectors.health.findings import HealthBatch
from detectors.health.forecast import Limits
from detectors.health.lessons import forgive, had_reference, keeping_incident, recentre
from detectors.health.model import HealthModel
from detectors.health.summary import blame, seconds_left, summarise

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}
_CYCLE = "cycle"  # in place of a channel's name


class Health(Stage):
    name = "health"
    kinds = ("wear", "cleared")
    section = model_section(name)
    is_heavy = learns = True
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return isinstance(rule.health, Settings)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        rule, settings = layout.rule, layout.rule.health
        assert isinstance(settings, Settings)
        # An angle has no "further away".
        watched = [(at, each) for at, each in enumerate(layout.columns) if each.modelled and each.period is None]
        self._positions = np.array([at for at, _ in watched], np.int64)
        self._columns = [column for _, column in watched]
        self._quantities = [Quantity(column.title, column.unit) for column in self._columns]
        self._limits = Limits(self._limits_on("low"), self._limits_on("high"))
        self._announcer = Announcer(self.name, "wear", rule)
        self._method = HealthModel(
            reference=settings.as_new(),
            trailing=settings.trailing,
            explained=any(column.explained for column in self._columns),
            false_alarm_every=settings.false_alarm_every,
            direction=_DIRECTIONS[rule.direction],
            min_deviation=rule.min_deviation,
        )
        self._arrays = self._method.allocate(1, len(self._columns))
        forms = tuple(column.form for column in self._columns)
        identity = settings_identity(self.name, self._method.reference, forms)
        widen = partial(_widened, self._method, forms)
        self.state = ModelState([Model(identity, self._arrays, self._method.state_version, widen=widen)])

    def process(self, frame: Frame, out: Outputs) -> None:
        modes = None if frame.modes is None else frame.modes.numbers
        batch = HealthBatch.of(
            frame.rows, frame.times, frame.signal, frame.shift, frame.scale, frame.judged, modes, frame.running
        )
        assessed = self._method.step(self._arrays, batch, self._positions, self._limits)
        frame.health = assessed.health
        out.trace(frame, "health", assessed.health)
        findings, kinds = assessed.findings, self.layout.rule.kinds
        if len(findings) and "wear" in kinds:
            for finding, moves, cause in zip(
                findings, assessed.moves, causes(frame, findings["reading"]), strict=False
            ):
                if finding["stage"] != CLEAR or "cleared" in kinds:
                    out.raised.append(self._event(finding, moves, cause))

    def forget_alerts(self, rows: Integers) -> None:
        self._arrays.machines["level"][rows] = CLEAR

    def on_close(self, rows: Integers, lesson: Lesson, earlier: Any) -> None:
        is_settled = had_reference(self._arrays, rows, lesson.onset).all()
        if lesson.cause == "new-normal" and is_settled:
            recentre(self._arrays, rows)
        elif lesson.cause == "fault" and is_settled and not (self._method.trailing and earlier is not None):
            forgive(self._arrays, rows)  # and the reference holds nothing of the fault
        else:  # a reference that mixes the old normal with the new is of no use
            with keeping_incident(self._arrays, rows):
                super().on_close(
                    rows, lesson if lesson.cause == "fault" else lesson._replace(cause="repaired"), earlier
                )

    def describe(self, row: int, status: SeriesStatus) -> None:
        machine = self._arrays.machines[row]
        status.health = finite(round(self.health(np.array([row])).item(), 3))
        if machine["level"]:
            channel = self._columns[machine["blamed"]].name if machine["blamed"] >= 0 else _CYCLE
            status.conditions += self._announcer.status(machine, channel)
        if machine["forecast"]["made"]:
            status.time_to_limit = self._time_to_limit(machine["forecast"], machine["time"])

    def health(self, rows: Integers) -> Floats:
        return self._method.health(self._arrays, rows)

    def concern(self, rows: Integers) -> Floats:
        worn = 1 - np.nan_to_num(self.health(rows), nan=1.0)
        concern: Floats = self._announcer.levels(self._arrays.machines)[rows] + worn.clip(FOLLOWED, 1 - FOLLOWED)
        return concern

    def _limits_on(self, side: Side) -> Floats:
        limits = [column.settings.limits(side).get(each, np.nan) for column in self._columns for each in SEVERITIES]
        return np.array(limits, float).reshape(-1, len(SEVERITIES))

    def _event(self, finding: Record, moves: Records, cause: Cause) -> Raised:
        reading, level, previous, episode, onset = finding[["reading", "stage", "previous", "episode", "onset"]].item()
        forecast = finding["forecast"]
        fields = {"time_to_limit": self._time_to_limit(forecast, cause.time)} if forecast["made"] else {}
        channels = [
            channel_of(self._columns[at], *moves[["after", "before"]][at].item(), np.nan, np.nan, share)
            for at, share in blame(finding, moves)
        ]
        return self._announcer.event(
            Change(reading, 0, level, previous, episode, onset),
            cause,
            self.name,
            summary=summarise(finding, moves, self._quantities, cause.time),
            channels=channels,
            health=UNSET if math.isnan(finding["health"]) else round(float(finding["health"]), 3),
            **fields,
        )

    def _time_to_limit(self, forecast: Record, now: float) -> TimeToLimit:
        return TimeToLimit(
            self._columns[forecast["channel"]].name, float(forecast["limit"]), *seconds_left(forecast, now)
        )


def _widened(method: HealthModel, forms: Channels, saved_forms: Channels, state: bytes) -> bytes | None:
    """A channel that appears late costs the others neither their reference nor their incident."""
    return method.widened(state, len(saved_forms), len(forms)) if forms[: len(saved_forms)] == saved_forms else None
