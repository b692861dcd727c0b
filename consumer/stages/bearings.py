"""Names the part of a bearing whose fault frequency stands out of a series' bursts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from consumer.config.bearing import suspects_among
from consumer.config.rule import Rule
from consumer.config.signal import matches
from consumer.model.events import Defect, Harmonic
from consumer.model.lessons import Lesson
from consumer.model.readings import Bursts
from consumer.model.status import SeriesStatus
from consumer.stages.core.conditions import CLEAR, CONDITION, CRITICAL, WARNING, Announcer, Change
from consumer.stages.core.events import causes, channel_of
from consumer.stages.core.frame import Frame, Outputs, Raised
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.core.compiled import Floats, Integers, Record, Records
from detectors.vibration.burst import Burst
from detectors.vibration.case import CASE, weigh
from detectors.vibration.diagnosis import signs_among
from detectors.vibration.geometry import Suspect
from detectors.vibration.sign import Sign

_CRITICAL_STEP = 4  # the strikes are eight times what they were when the part was named


class _Part(NamedTuple):
    """One suspect's state, with a row for each series."""

    cases: Records
    conditions: Records


class Bearings(Stage):
    name = "bearings"
    kinds = ("defect", "cleared")
    section = model_section(name)
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return bool(rule.bearings)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._announcer = Announcer(self.name, "defect", layout.rule)
        self._bearings = suspects_among(layout.rule.bearings)
        self._parts = {each: _Part(np.zeros(1, CASE), np.zeros(1, CONDITION)) for each in self._bearings}
        models = [Model(settings_identity(self.name, suspect), part) for suspect, part in self._parts.items()]
        self.state = ModelState(models, learns=False)
        self._by_axes: defaultdict[tuple[str, ...], list[Suspect]] = defaultdict(list)
        for suspect, bearing in self._bearings.items():
            self._by_axes[bearing.axes].append(suspect)

    def process(self, frame: Frame, out: Outputs) -> None:
        if (column := frame.origin.readings.bursts) is None:
            return
        strikes = {suspect: np.full(len(frame.rows), np.nan) for suspect in self._parts}
        for reading, bursts in enumerate(column[frame.indices]):
            for suspect, sign in self._signs_in(bursts, out) if bursts and frame.judged[reading] else ():
                strikes[suspect][reading] = sign.strikes
                if change := self._weigh(suspect, sign, frame, reading):
                    out.raised += self._events(suspect, sign, change, frame)
        for suspect, values in strikes.items():
            out.trace(frame, suspect.title, values)

    def forget_alerts(self, rows: Integers) -> None:
        for part in self._parts.values():
            part.conditions["level"][rows] = CLEAR

    def on_close(self, rows: Integers, lesson: Lesson, earlier: Any) -> None:
        """The evidence was about the old bearing. Its condition stays, so that the next burst reports the end."""
        for part in self._parts.values() if lesson.cause == "repaired" else ():
            part.cases[rows] = 0

    def describe(self, row: int, status: SeriesStatus) -> None:
        for suspect, part in self._parts.items():
            status.conditions += self._announcer.status(part.conditions[row], suspect.title)

    def concern(self, rows: Integers) -> Floats:
        levels = [self._announcer.levels(part.conditions[rows]) for part in self._parts.values()]
        return np.array(np.max(levels, axis=0), float)

    def _signs_in(self, bursts: Bursts, out: Outputs) -> Iterator[tuple[Suspect, Sign]]:
        sound = {axis: burst for axis, burst in bursts.items() if isinstance(burst, Burst)}
        out.skip("burst_without_speed", sum(burst.shaft is None for burst in sound.values()))
        for patterns, suspects in self._by_axes.items():
            near = {axis: burst for axis, burst in sound.items() if any(matches(axis, each) for each in patterns)}
            signs = signs_among(near, suspects)
            out.skip("burst_unfit_for_bearings", 0 if signs else sum(bool(burst.shaft) for burst in near.values()))
            yield from signs.items()

    def _weigh(self, suspect: Suspect, sign: Sign, frame: Frame, reading: int) -> Change | None:
        """Return a change if the part is named, has grown a step or is cleared."""
        case, condition = (array[frame.rows[reading]] for array in self._parts[suspect])
        step, previous = int(case["step"]), int(condition["level"])
        weigh(case, sign, frame.times.item(reading), self._bearings[suspect].false_alarm_every * len(self._parts))
        level = CLEAR if not case["step"] else WARNING if case["step"] < _CRITICAL_STEP else CRITICAL
        if level == previous and not (level and case["step"] > step):
            return None
        if level and case["absent"] + case["hidden"]:  # an event needs evidence of its own
            return None
        if previous == CLEAR:
            condition["episode"], condition["onset"] = condition["episode"] + 1, case["since"]
        condition["level"] = level
        return Change(reading, 0, level, previous, int(condition["episode"]), float(condition["onset"]))

    def _events(self, suspect: Suspect, sign: Sign, change: Change, frame: Frame) -> Iterator[Raised]:
        if not {"defect", "defect" if change.level else "cleared"} <= set(self.layout.rule.kinds):
            return
        [cause] = causes(frame, np.array([change.reading]))
        if change.level:
            defect = _defect(suspect, sign, self._parts[suspect].cases[frame.rows[change.reading]])
            fields = {"p_value": float(f"{sign.p_value:.2g}"), "summary": _summary(suspect, defect, change)}
        else:
            defect = Defect(suspect.bearing, suspect.part)
            fields = {"summary": f"{suspect.title} no longer shows damage"}
        names = [f"{sign.axis}.{feature}" for feature in ("rms", "kurtosis")]
        values = zip(self.layout.columns, frame.values[change.reading].tolist(), strict=True)
        channels = [channel_of(column, value) for column, value in values if column.name in names]
        yield self._announcer.event(change, cause, suspect[:2], defect=defect, channels=channels, **fields)


def _defect(suspect: Suspect, sign: Sign, case: Record) -> Defect:
    assert sign.carrier  # since this burst shows the part
    return Defect(
        suspect.bearing,
        suspect.part,
        frequency=round(sign.frequency, 2),
        expected=round(sign.expected, 2),
        axis=sign.axis,
        band=(round(sign.carrier.low), round(sign.carrier.high)),
        harmonics=[
            Harmonic(round(each.frequency, 2), round(each.decibels, 1)) for each in sign.lines if each.amplitude
        ],
        share=round(sign.share, 3),
        growth=round(float(case["strikes"] / case["first_strikes"]), 2),
    )


def _summary(suspect: Suspect, defect: Defect, change: Change) -> str:
    where = f"at {defect.frequency:.4g} Hz on {defect.axis}"
    if change.previous:
        return (
            f"{suspect.title} is getting worse: its strikes {where} are {defect.growth:.1f} times as strong as at first"
        )
    harmonics = defect.harmonics or []
    return f"{suspect.title} is damaged: it is struck {where}, {harmonics[0].decibels:.0f} dB above the noise"
