"""Health's settings, and the way into its kernels."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from detectors.core.compiled import Floats, Integers
from detectors.core.detector import WEEK
from detectors.core.table import row_size
from detectors.health.findings import Assessment, HealthBatch
from detectors.health.forecast import Limits, Scratch
from detectors.health.incident import fill_health
from detectors.health.state import CHANNEL, GAUGE, MACHINE, HealthState
from detectors.health.step import step_batch
from detectors.health.terms import Terms
from detectors.reference import Reference

_MODEL_ERROR = 2.0  # a plane through some 25 readings is off by a fifth of their spread: twice the usual floor


@dataclass(frozen=True)
class HealthModel:
    """Wear: a lasting move of a machine's channels, or of its cycle, away from the reference. It holds no state.

    Parameters:
        reference: how long a machine counts as new.
        trailing: whether the reference moves along behind a machine that is not wearing.
        explained: whether the signals come from a `ContextModel` with the same reference.
        false_alarm_every: seconds between the incidents of a healthy machine, at the least.
        direction: 1 or -1 if only moves up or down count.
        min_deviation: the smallest move that counts, in the sensor's unit.
    """

    state_version: ClassVar[int] = 1

    reference: Reference
    trailing: bool = False
    explained: bool = False
    false_alarm_every: float = WEEK
    direction: int = 0
    min_deviation: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.false_alarm_every < math.inf:
            raise ValueError(f"false_alarm_every must be a positive time, not {self.false_alarm_every}")

    def allocate(self, series: int, channels: int) -> HealthState:
        return HealthState(
            machines=np.zeros(series, MACHINE),
            gauges=np.zeros(series, GAUGE),
            cycle_gauges=np.zeros(series, GAUGE),
            cycle_channels=np.zeros((series, 2), CHANNEL),
            channels=np.zeros((series, channels), CHANNEL),
        )

    def step(self, state: HealthState, batch: HealthBatch, columns: Integers, limits: Limits) -> Assessment:
        """Judge these columns of each reading, then learn. A machine's outcome depends on its own readings alone."""
        out = Assessment.blank(len(batch.rows), len(columns))
        terms = Terms(
            reference=self.reference,
            trailing=self.trailing,
            explained=self.explained,
            false_alarm_every=float(self.false_alarm_every),
            least_spread=_MODEL_ERROR * self.explained,
            direction=self.direction,
            min_deviation=float(self.min_deviation),
        )
        step_batch(state, batch, columns, terms, limits, out, Scratch.sized(len(columns)))
        return out

    def health(self, state: HealthState, rows: Integers) -> Floats:
        """Return each machine's health, NaN until it has a reference."""
        health = np.empty(len(rows))
        fill_health(state, rows, health)
        return health

    def widened(self, saved: bytes, had: int, channels: int) -> bytes | None:
        """Return one machine's saved state with further channels after those that it `had`, if it is whole."""
        if len(saved) != row_size(self.allocate(1, had)):
            return None
        added = np.zeros(channels - had, CHANNEL)
        added["blocks"] = np.nan
        return saved + added.tobytes()  # the channels come last in a row
