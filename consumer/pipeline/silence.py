"""What becomes of a series that stops: overdue, silent, then recovered or expired."""

from collections.abc import Iterator

import numpy as np

from consumer.model.events import Event, EventKind, Source, identifier, iso_time
from consumer.model.readings import key_text
from consumer.pipeline.admission import Arrivals, Phase, enter_phase, silence_limit
from consumer.pipeline.explain import Origin, Raised
from consumer.pipeline.register import Register
from detectors.core.compiled import Integers

_LAST_MOMENT = 253_402_300_799.0  # of the year 9999
_UNITS = (("d", 86400), ("h", 3600), ("min", 60))


class Silence:
    def __init__(self, register: Register, origin: Origin) -> None:
        self._register = register
        self._origin = origin

    def due(self, now: float) -> Integers:
        timing = self._register.timing
        due = np.flatnonzero(timing["due"] < now)
        return due[timing["readings"][due] > 0]

    def advance(self, due: Integers, now: float, offset: int) -> tuple[list[Event], list[int]]:
        """Move series that are due into their next phase. Return the events, and the series that expire."""
        register, events, expired = self._register, [], []
        for series in sorted(due.tolist(), key=register.keys.__getitem__):
            timing = register.timing[series]
            if timing["phase"] == Phase.HEARD:
                enter_phase(register.roster, series, Phase.OVERDUE.value, now)
            elif timing["phase"] == Phase.SILENT or silence_limit(timing, register.ledger[series]) == np.inf:
                expired.append(series)
            elif register.rules[series].in_maintenance(np.array([now, timing["due"]])).any():
                enter_phase(register.roster, series, Phase.EXCUSED.value, now)
            elif event := self._fall_silent(series, now, offset):
                register.remember(series, event, now)
                events.append(event)
        return events, expired

    def recoveries(self, batch: Arrivals, readings: Integers) -> Iterator[Raised]:
        for reading in readings.tolist():
            series, time = int(batch.series[reading]), float(batch.times[reading])
            summary = f"readings resumed after {_spoken(max(time - self._register.timing['silent_since'][series], 0))}"
            if event := self._event(series, "recovered", time, int(batch.offsets[reading]), summary):
                yield Raised(reading, series, event)

    def _fall_silent(self, series: int, now: float, offset: int) -> Event | None:
        enter_phase(self._register.roster, series, Phase.SILENT.value, now)
        timing = self._register.timing[series]
        timing["silent_since"] = timing["latest"]
        pause = now - timing["heard"]
        usual = f", where one comes about every {_spoken(timing['usual_gap'])}" if timing["gaps"] else ""
        moment = min(timing["latest"] + pause, _LAST_MOMENT)  # on the series' own clock, as the onset is
        return self._event(series, "silent", moment, offset, f"no reading for {_spoken(pause)}{usual}")

    def _event(self, series: int, kind: EventKind, time: float, offset: int, summary: str) -> Event | None:
        key, rule, timing = self._register.keys[series], self._register.rules[series], self._register.timing[series]
        if kind not in rule.kinds:
            return None
        since = float(timing["silent_since"])
        # Whether the clock or another reading noticed it, it is the same silence.
        incident = identifier(*self._origin, key, "silence", since)
        return Event(
            id=identifier(incident, kind),
            incident=incident,
            kind=kind,
            key=key_text(key),
            detector=rule.detectors[0].name,
            timestamp=iso_time(time),
            onset=iso_time(min(since, time)),
            evp=None,
            p_value=None,
            summary=summary,
            channels=[],
            source=Source(*self._origin, offset),
        )


def _spoken(seconds: float) -> str:
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= 2 * length), ("s", 1))
    return f"{seconds / length:.3g} {unit}"
