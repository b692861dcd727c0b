"""Health's settings, and the way into its kernels."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from detectors.core.compiled import Floats, Integers
from detectors.core.detector import WEEK
from detectors.health.findings import Assessment, HealthBatch, present_health
from detectors.health.forecast import Limits, Scratch
from detectors.health.gauge import Terms
from detectors.health.state import CHANNEL, GAUGE, MACHINE, HealthState
from detectors.health.step import step_batch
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
    """

    state_version: ClassVar[int] = 1

    reference: Reference
    trailing: bool = False
    explained: bool = False
    false_alarm_every: float = WEEK

    def allocate(self, series: int, channels: int) -> HealthState:
        return HealthState(
            machines=np.zeros(series, MACHINE),
            gauges=np.zeros(series, GAUGE),
            cycle_gauges=np.zeros(series, GAUGE),
            cycle_channels=np.zeros((series, 2), CHANNEL),
            channels=np.zeros((series, channels), CHANNEL),
        )

    def step(self, state: HealthState, batch: HealthBatch, limits: Limits) -> Assessment:
        """Judge each reading, then learn from it. A machine's outcome depends on its own readings alone."""
        count, channels = batch.signal.shape
        out = Assessment.blank(count, channels)
        terms = Terms(self.reference, self.trailing, self.explained, float(self.false_alarm_every), _MODEL_ERROR * self.explained)
        step_batch(state, batch, terms, limits, out, Scratch.sized(channels))
        return out
