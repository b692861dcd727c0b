"""The `auto` detector's settings, and the way into its kernels."""

from typing import ClassVar

import msgspec
import numpy as np

from detectors.auto.state import CHANNEL, RELATION, SERIES, WARM_UP, AutoState, Scratch, blank_views
from detectors.auto.step import Settings, step_batch
from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.local_time import local_seconds, zone_named
from detectors.core.scores import Batch, Scores


class Auto(Detector, frozen=True, kw_only=True):
    """Outliers, stuck sensors, and changes of level, spread, dynamics, season or the relation between channels.

    Parameters:
        false_alarm_every: seconds between the events of a healthy series.
        timezone: the IANA zone whose clocks the daily and weekly patterns follow.

    >>> from detectors import Auto, Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 1000)
    >>> values[600] = 30
    >>> values[800:] += 1.5
    >>> for finding in Monitor(Auto()).scan(values, 60.0 * np.arange(1000)).findings:
    ...     print(finding.kind, finding.onset / 60)
    outlier 600.0
    change_point 800.0

    It builds on Lee and Roberts, "On-line Novelty Detection Using the Kalman Filter and Extreme Value Theory".
    """

    name: ClassVar[str] = "auto"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"timezone"}
    _pauses: ClassVar[bool] = False

    timezone: str = "UTC"

    def __post_init__(self) -> None:
        super().__post_init__()
        zone_named(self.timezone)

    def allocate(self, series: int, channels: int) -> AutoState:
        related = channels if channels > 1 else 0
        return AutoState(
            np.zeros(series, CLOCK),
            np.zeros(series, SERIES),
            np.zeros((series, channels), CHANNEL),
            *blank_views(series, channels),
            relations=np.zeros((series, related), RELATION),
            covariance=np.zeros((series, related, related)),
            precision=np.zeros((series, related, related)),
        )

    def step(self, state: AutoState, batch: Batch, scores: Scores) -> None:
        local_times, scratch = local_seconds(batch.times, self.timezone), Scratch.sized(state.channels.shape[1])
        step_batch(state, batch, local_times, scores, Settings(float(self.false_alarm_every), self._pauses), scratch)

    def across_pauses(self) -> "Auto":
        return _AutoAcrossPauses(**msgspec.structs.asdict(self))

    def progress(self, state: AutoState) -> Floats:
        progress: Floats = np.minimum(state.channels["readings"].max(axis=1) / WARM_UP, 1.0)
        return progress


class _AutoAcrossPauses(Auto, frozen=True, kw_only=True):
    """After an outage `auto` takes the signal as it finds it. A machine must come back from a stop as it was."""

    _pauses: ClassVar[bool] = True
