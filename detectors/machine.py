"""The library's face for wear: one machine, compared with what it was when new."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.context.model import ContextModel
from detectors.context.step import ContextBatch
from detectors.core.compiled import Record, Records
from detectors.core.detector import WEEK
from detectors.core.summary import Quantity
from detectors.core.table import grow, load_rows, row_size, save_rows
from detectors.health.findings import HealthBatch
from detectors.health.model import HealthModel
from detectors.health.summary import blame, seconds_left, summarise
from detectors.inputs import clean_times, clean_values
from detectors.machine_inputs import channel_roles, clean_running, limits_of, number_modes, reference_of
from detectors.results import MachineScan, TimeToLimit, Wear
from detectors.saved import Saved

_SEVERITIES = ("info", "warning", "critical")
_NAME = "machine"  # in place of a detector's type, in what is saved
_VERSION = 100 * ContextModel.state_version + HealthModel.state_version


class Machine:
    """Watches one machine for wear, with the same results however its readings are split. Not thread-safe.

    Parameters:
        channels: their names.
        context: those among them, such as speed and load, that explain the others.
        reference: how long the machine counts as new: a `timedelta`, or a number of readings.
        trailing: whether the reference moves along behind the machine.
        high, low: limits by channel, for the time to limit.
        false_alarm_every: seconds between the incidents of a healthy machine, at the least.

    Bad input raises `ValueError`, and leaves the machine as it was.

    >>> from detectors import Machine
    >>> hours = np.arange(2000)
    >>> oil = 60 + 0.01 * np.maximum(hours - 1000, 0) + np.random.default_rng(1).normal(0, 0.5, 2000)
    >>> machine = Machine(["oil"], high={"oil": 80})
    >>> [wear.severity for wear in machine.scan(oil, 3600 * hours).findings]
    ['info', 'warning', 'critical']
    >>> round(Machine.load(machine.save()).time_to_limit.seconds / 3600, -2)
    1000.0
    """

    def __init__(
        self,
        channels: Sequence[str],
        *,
        context: Sequence[str] = (),
        reference: timedelta | int = timedelta(days=14),
        trailing: bool = False,
        high: Mapping[str, float] | None = None,
        low: Mapping[str, float] | None = None,
        false_alarm_every: float = WEEK,
    ) -> None:
        self._channels, self._axes, self._watched = channel_roles(channels, context)
        self._names = [self._channels[at] for at in self._watched]
        self._limits = limits_of(self._names, low or {}, high or {})
        as_new = reference_of(reference)
        self._context = ContextModel(as_new)
        self._health = HealthModel(as_new, bool(trailing), bool(self._axes), false_alarm_every)
        self._context_state = self._context.allocate(1, len(self._axes), len(self._watched))
        self._health_state = self._health.allocate(1, len(self._watched))
        self._settings: dict[str, Any] = {
            "context": [self._channels[at] for at in self._axes],
            "reference": as_new.seconds or as_new.readings,
            "trailing": bool(trailing),
            "high": {name: float(limit) for name, limit in (high or {}).items()},
            "low": {name: float(limit) for name, limit in (low or {}).items()},
            "false_alarm_every": float(false_alarm_every),
        }
        self._modes: list[str | None] = []
        self._mode: str | None = None
        self._readings = 0
        self._latest: float | None = None

    @property
    def health(self) -> float | None:
        """1 as new, falling towards 0. None until the reference is complete."""
        health = float(self._health.health(self._health_state, np.zeros(1, np.int64))[0])
        return None if math.isnan(health) else health

    @property
    def mode(self) -> str | None:
        """That of the latest reading."""
        return self._mode

    @property
    def time_to_limit(self) -> TimeToLimit | None:
        """From the latest reading. None unless a wearing channel is heading for a limit."""
        return self._time_to_limit(self._health_state.machines[0]["forecast"], self._latest or 0.0)

    def scan(
        self,
        values: ArrayLike,
        times: ArrayLike | None = None,
        *,
        running: ArrayLike | None = None,
        modes: ArrayLike | None = None,
    ) -> MachineScan:
        """Judge and learn readings, a row each. Each may come with whether the machine ran, and its mode's name."""
        signal = np.ascontiguousarray(clean_values(values, len(self._channels)))
        count = len(signal)
        seconds, runs = clean_times(times, count, self._latest), clean_running(running, count)
        judged = np.ones(count, np.bool_) if runs is None else runs
        self._modes, numbers, names = number_modes(modes, judged, self._modes)
        shift, scale, watched = np.zeros_like(signal), np.ones_like(signal), np.array(self._watched, np.int64)
        if self._axes:
            grow(self._context_state, len(self._modes))
            batch = ContextBatch(numbers, seconds, signal.take(self._axes, axis=1), signal, judged)
            self._context.step(self._context_state, batch, watched, shift, scale)
        readings = HealthBatch.of(np.zeros(count, np.int64), seconds, signal, shift, scale, judged, numbers, runs)
        assessed = self._health.step(self._health_state, readings, watched, self._limits)
        findings = tuple(
            self._describe(raw, moves, float(seconds[raw["reading"]]), names[raw["reading"]])
            for raw, moves in zip(assessed.findings, assessed.moves, strict=False)
        )
        if count:
            self._readings, self._latest, self._mode = self._readings + count, float(seconds[-1]), names[-1]
        expected = np.full_like(signal, np.nan)
        if self._axes:
            expected[np.ix_(judged, watched)] = shift[np.ix_(judged, watched)]
        return MachineScan(health=assessed.health, expected=expected, findings=findings)

    def save(self) -> bytes:
        """Return the settings and all that was learned."""
        contexts = save_rows(self._context_state, np.arange(len(self._modes) if self._axes else 0))
        return Saved(
            detector=_NAME,
            settings={**self._settings, "modes": self._modes, "mode": self._mode},
            fingerprint=b"",
            state_version=_VERSION,
            channels=self._channels,
            readings=self._readings,
            latest=self._latest,
            state=save_rows(self._health_state, np.zeros(1, np.int64)).tobytes() + contexts.tobytes(),
        ).encode()

    @classmethod
    def load(cls, data: bytes) -> "Machine":
        """Continue exactly from `save`."""
        saved = Saved.decode(data)
        if saved.detector != _NAME:
            raise ValueError("these bytes are a saved Monitor, not a Machine")
        if saved.state_version != _VERSION:
            raise ValueError(
                f"the machine's state has version {saved.state_version}, and this release reads {_VERSION}"
            )
        settings = dict(saved.settings)
        modes, mode, reference = settings.pop("modes"), settings.pop("mode"), settings.pop("reference")
        reference = reference if isinstance(reference, int) else timedelta(seconds=reference)
        machine = cls(saved.channels, reference=reference, **settings)
        health, contexts = np.split(np.frombuffer(saved.state, np.uint8), [row_size(machine._health_state)])
        load_rows(machine._health_state, np.zeros(1, np.int64), health[None])
        if len(contexts):
            grow(machine._context_state, len(modes))
            load_rows(machine._context_state, np.arange(len(modes)), contexts.reshape(len(modes), -1))
        machine._modes, machine._mode, machine._readings, machine._latest = modes, mode, saved.readings, saved.latest
        return machine

    def _describe(self, raw: Record, moves: Records, time: float, mode: str | None) -> Wear:
        return Wear(
            kind="wear" if raw["stage"] else "cleared",
            severity=_SEVERITIES[max(raw["stage"], 1) - 1],
            index=self._readings + int(raw["reading"]),
            time=time,
            onset=float(raw["onset"]),
            episode=int(raw["episode"]),
            health=float(raw["health"]),
            mode=mode,
            channels=tuple(self._names[at] for at, _ in blame(raw, moves)),
            time_to_limit=self._time_to_limit(raw["forecast"], time),
            summary=summarise(raw, moves, [Quantity(name) for name in self._names], time),
        )

    def _time_to_limit(self, forecast: Record, now: float) -> TimeToLimit | None:
        if not forecast["made"]:
            return None
        seconds, earliest, latest = seconds_left(forecast, now)
        channel, limit = self._names[forecast["channel"]], float(forecast["limit"])
        return TimeToLimit(channel=channel, limit=limit, seconds=seconds, earliest=earliest, latest=latest)
