"""The `auto` detector's settings, and the way into its kernels."""

from typing import ClassVar

import msgspec
import numpy as np

from detectors.auto import constants
from detectors.auto.state import AutoState, Scratch
from detectors.auto.step import Settings, step_batch
from detectors.auto.upgrade import from_version_1
from detectors.core.compiled import Floats, addressable
from detectors.core.detector import Detector
from detectors.core.local_time import local_seconds, zone_named
from detectors.core.scores import Batch, Scores


class Auto(Detector, frozen=True, kw_only=True):
    """Outliers, stuck sensors, and changes of level, spread, dynamics, rhythm or the relation between channels.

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
    state_version: ClassVar[int] = 2
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"timezone"}
    _pauses: ClassVar[bool] = False

    timezone: str = "UTC"

    def __post_init__(self) -> None:
        super().__post_init__()
        zone_named(self.timezone)

    def allocate(self, series: int, channels: int) -> AutoState:
        return AutoState.blank(series, channels)

    def step(self, state: AutoState, batch: Batch, scores: Scores) -> None:
        local_times, scratch = local_seconds(batch.times, self.timezone), Scratch.sized(state.channels.shape[1])
        settings = Settings(float(self.false_alarm_every), self._pauses)
        step_batch(AutoState(*map(addressable, state)), batch, local_times, scores, settings, scratch)

    def upgrade_state(self, version: int, state: bytes, channels: int) -> bytes | None:
        return from_version_1(state, channels) if version == 1 else None

    def across_pauses(self) -> "Auto":
        return _AutoAcrossPauses(**msgspec.structs.asdict(self))

    def progress(self, state: AutoState) -> Floats:
        progress: Floats = np.minimum(state.channels["tracker"]["age"].max(axis=1) / constants.WARM_UP, 1.0)
        return progress


class _AutoAcrossPauses(Auto, frozen=True, kw_only=True):
    """After an outage `auto` takes the signal as it finds it. A machine must come back from a stop as it was."""

    _pauses: ClassVar[bool] = True
