"""The `kalman` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar, Literal

import numpy as np

from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.scores import EVENT_EVP, Batch, Scores
from detectors.kalman.channels import SETTLING_READINGS
from detectors.kalman.evp import RUN_LENGTH_SIZE, evp_table, norming
from detectors.kalman.state import CHANNEL, SERIES, SETTLING, KalmanState, Scratch, Settings
from detectors.kalman.step import step_batch

_LOG_CONSTANTS = {"pi": math.log(math.pi), "2pi": math.log(2 * math.pi)}
_CHOSEN_ORDERS = (1, 3)
_USUAL_RUN = 5.0  # the mean run length on noise


class Kalman(Detector, frozen=True, kw_only=True):
    """Outliers and change points, as unlikely readings and unlikely moves of a time-varying autoregression.

    This is the published rule. It flags about one healthy reading in 600, whatever `false_alarm_every` says.

    Parameters:
        order: how many past readings predict the next. By default the run-in chooses 1, 2 or 3.
        run_in: the readings that start the model. A model with many coefficients takes more.
        threshold: the extreme value probability (EVP) that raises an event.
        constant: in the Gumbel location. "pi" is right for a one-sided Gaussian; the authors meant "2pi".

    >>> from detectors import Kalman, Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 200)
    >>> values[150] = 26
    >>> [(finding.index, finding.kind) for finding in Monitor(Kalman()).scan(values).findings]
    [(150, 'outlier')]

    Lee and Roberts, "On-line Novelty Detection Using the Kalman Filter and Extreme Value Theory".
    """

    name: ClassVar[str] = "kalman"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"threshold", "constant"}

    order: int | None = None
    run_in: int = 100
    threshold: float = EVENT_EVP
    constant: Literal["pi", "2pi"] = "pi"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order is not None and not (isinstance(self.order, int) and 0 <= self.order <= 1000):
            raise ValueError(f"order must be a whole number from 0 to 1000, not {self.order!r}")
        if not (isinstance(self.run_in, int) and SETTLING_READINGS <= self.run_in <= 10**9):
            raise ValueError(f"run_in must be a whole number from {SETTLING_READINGS} to 10^9, not {self.run_in!r}")
        if not 0 < self.threshold < 1:
            raise ValueError(f"threshold must lie between 0 and 1, not {self.threshold!r}")
        if self.constant not in _LOG_CONSTANTS:
            raise ValueError(f"constant must be 'pi' or '2pi', not {self.constant!r}")

    def allocate(self, series: int, channels: int) -> KalmanState:
        size = self._regressors(channels)
        return KalmanState(
            series=np.zeros(series, SERIES),
            channels=np.zeros((series, channels), CHANNEL),
            regressors=np.zeros((series, size)),
            covariance=np.zeros((series, size, size)),
            coefficients=np.zeros((series, size, channels)),
            noise=np.zeros((series, channels, channels)),
            run_lengths=np.zeros((series, 2, RUN_LENGTH_SIZE)),
        )

    def step(self, state: KalmanState, batch: Batch, scores: Scores) -> None:
        _, size, channels = state.coefficients.shape
        log_constant = _LOG_CONSTANTS[self.constant]
        location, sharpness = norming(_USUAL_RUN, log_constant)
        band = max(location - math.log(-math.log(self.threshold)) / sharpness, 0.0)
        settings = Settings(*self._orders(), self._run_in(channels), float(self.threshold), band, log_constant)
        step_batch(state, batch, scores, settings, evp_table(log_constant), Scratch.sized(size, channels))

    def progress(self, state: KalmanState) -> Floats:
        run_in = state.series["seen"] / self._run_in(state.channels.shape[1])
        settled = np.where(state.channels["status"] == SETTLING, state.channels["count"] / SETTLING_READINGS, 1.0)
        progress: Floats = np.where(run_in < 1, run_in, settled.max(axis=1))
        return progress

    def _orders(self) -> tuple[int, int]:
        return _CHOSEN_ORDERS if self.order is None else (self.order, self.order)

    def _regressors(self, channels: int) -> int:
        return 1 + max(self._orders()[1], 1) * channels  # order 0 keeps one lag too, and ignores it

    def _run_in(self, channels: int) -> int:
        return max(self.run_in, self._orders()[1] + 2 * (self._regressors(channels) + channels))
