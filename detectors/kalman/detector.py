"""The `kalman` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar, Literal

import numpy as np
from msgspec.structs import force_setattr

from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.detector import WEEK, Detector
from detectors.core.scores import EVENT_EVP, Batch, Scores
from detectors.core.state_size import refuse_oversized
from detectors.kalman.channels import SETTLING_READINGS
from detectors.kalman.evp import RUN_LENGTH_SIZE, evp_table, norming
from detectors.kalman.order import SPAN
from detectors.kalman.state import (
    CHANNEL,
    SEGMENT,
    SERIES,
    SETTLING,
    TAIL,
    KalmanState,
    OrderScratch,
    Scratch,
    Settings,
)
from detectors.kalman.step import step_batch
from detectors.kalman.tails import FREEDOMS
from detectors.relation import require_relation

_LOG_CONSTANTS = {"pi": math.log(math.pi), "2pi": math.log(2 * math.pi)}
_CHOSEN_ORDERS = (1, 3)
_LONGEST_CHANGING_RUN_IN = 2000  # its readings are kept, and summed at every check
_MOST_CHANGING_CHANNELS = 8  # with more, half a run-in is too short to compare orders
_USUAL_RUN = 5.0  # the mean run length on noise
_NO_ORDER_SCRATCH = OrderScratch.sized(0)


class Kalman(Detector, frozen=True, kw_only=True):
    """Outliers and change points, as unlikely readings and unlikely moves of a time-varying autoregression.

    The published rule flags about one healthy reading in 600. Given `false_alarm_every`, it keeps that budget instead.

    Parameters:
        order: how many past readings predict the next. By default the run-in chooses 1, 2 or 3.
            "changing" goes on choosing, from 0 too, and the change points are then the changes of order.
        run_in: the readings that start the model. A model with many coefficients takes more.
        threshold: the extreme value probability (EVP) that raises an event, or "budget" to let
            `false_alarm_every` decide. By default "budget" if that is given, and otherwise 0.95.
        constant: in the Gumbel location. "pi" is right for a one-sided Gaussian; the authors meant "2pi".
        noise: "adaptive" keeps W small until readings surprise. "published" makes both spaces equally keen.
        tails: "heavy" takes the noise for Student's t, and learns its degrees of freedom.
        target: the one channel to forecast. By default, all.
        inputs: channels whose present and past values explain the target, and which are not judged.

    >>> from detectors import Kalman, Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 200)
    >>> values[150] = 26
    >>> [(finding.index, finding.kind) for finding in Monitor(Kalman()).scan(values).findings]
    [(150, 'outlier')]

    Lee and Roberts, "On-line Novelty Detection Using the Kalman Filter and Extreme Value Theory".
    """

    name: ClassVar[str] = "kalman"
    state_version: ClassVar[int] = 2
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"threshold", "constant"}

    order: int | Literal["changing"] | None = None
    run_in: int = 100
    threshold: float | Literal["budget"] | None = None
    constant: Literal["pi", "2pi"] = "pi"
    noise: Literal["adaptive", "published"] = "adaptive"
    tails: Literal["gaussian", "heavy"] = "gaussian"
    target: str | None = None
    inputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order not in (None, "changing") and not (isinstance(self.order, int) and 0 <= self.order <= 1000):
            raise ValueError(f"order must be a whole number from 0 to 1000, or 'changing', not {self.order!r}")
        if not (isinstance(self.run_in, int) and SETTLING_READINGS <= self.run_in <= 10**9):
            raise ValueError(f"run_in must be a whole number from {SETTLING_READINGS} to 10^9, not {self.run_in!r}")
        if self.threshold is None:
            is_given = self.false_alarm_every is not WEEK  # the default itself, not another week
            force_setattr(self, "threshold", "budget" if is_given else EVENT_EVP)
        elif self.threshold != "budget" and (isinstance(self.threshold, str) or not 0 < self.threshold < 1):
            raise ValueError(f"threshold must lie between 0 and 1, or be 'budget', not {self.threshold!r}")
        if self.constant not in _LOG_CONSTANTS:
            raise ValueError(f"constant must be 'pi' or '2pi', not {self.constant!r}")
        if self.noise not in ("adaptive", "published"):
            raise ValueError(f"noise must be 'adaptive' or 'published', not {self.noise!r}")
        if self.tails not in ("gaussian", "heavy"):
            raise ValueError(f"tails must be 'gaussian' or 'heavy', not {self.tails!r}")
        if self.order == "changing" and self.run_in > _LONGEST_CHANGING_RUN_IN:
            raise ValueError(f"run_in must be at most {_LONGEST_CHANGING_RUN_IN} if the order changes")
        require_relation(self.target, self.inputs)
        if len(self.inputs) >= self.most_channels():
            raise ValueError(f"inputs must number at most {self.most_channels() - 1}, not {len(self.inputs)}")
        if self.inputs and self.order == 0:
            raise ValueError("order must be 1 or more with inputs, since it also counts the readings of each input")
        if self.inputs:
            refuse_oversized(self, "this order, with these inputs,")

    def named_channels(self) -> tuple[str, ...]:
        return () if self.target is None else (self.target, *self.inputs)

    def most_channels(self) -> int:
        return _MOST_CHANGING_CHANNELS if self.order == "changing" else super().most_channels()

    def upgrade_state(self, version: int, state: bytes, channels: int) -> bytes | None:
        """Version 1 ended with the run lengths."""
        return state + bytes(CLOCK.itemsize) if version == 1 else None

    def allocate(self, series: int, channels: int) -> KalmanState:
        size, changing = self._regressors(channels), int(self.order == "changing")
        kept = changing * SPAN * self._run_in(channels)
        return KalmanState(
            series=np.zeros(series, SERIES),
            channels=np.zeros((series, channels), CHANNEL),
            regressors=np.zeros((series, size)),
            covariance=np.zeros((series, size, size)),
            coefficients=np.zeros((series, size, channels)),
            noise=np.zeros((series, channels, channels)),
            run_lengths=np.zeros((series, 2, RUN_LENGTH_SIZE)),
            clock=np.zeros(series, CLOCK),
            started=np.zeros((series, int(bool(self.inputs))), np.int64),
            tails=np.zeros((series, len(FREEDOMS) if self.tails == "heavy" else 0), TAIL),
            segment=np.zeros((series, changing), SEGMENT),
            recent=np.zeros((series, kept, channels)),
            times=np.zeros((series, kept)),
        )

    def step(self, state: KalmanState, batch: Batch, scores: Scores) -> None:
        _, size, channels = state.coefficients.shape
        log_constant = _LOG_CONSTANTS[self.constant]
        location, sharpness = norming(_USUAL_RUN, log_constant)
        threshold = EVENT_EVP if self.threshold == "budget" or self.threshold is None else float(self.threshold)
        settings = Settings(
            *self._orders(),
            run_in=self._run_in(channels),
            threshold=threshold,
            band=max(location - math.log(-math.log(threshold)) / sharpness, 0.0),
            log_constant=log_constant,
            published_noise=self.noise == "published",
            targets=channels - len(self.inputs),
            false_alarm_every=float(self.false_alarm_every) if self.threshold == "budget" else 0.0,
        )
        order_scratch = OrderScratch.sized(size + channels) if self.order == "changing" else _NO_ORDER_SCRATCH
        step_batch(
            state, batch, scores, settings, evp_table(log_constant), Scratch.sized(size, channels), order_scratch
        )

    def progress(self, state: KalmanState) -> Floats:
        run_in = (state.series["seen"] - state.started.sum(axis=1)) / self._run_in(state.channels.shape[1])
        targets = state.channels[:, : state.channels.shape[1] - len(self.inputs)]
        settled = np.where(targets["status"] == SETTLING, targets["count"] / SETTLING_READINGS, 1.0)
        progress: Floats = np.where(run_in < 1, run_in, settled.max(axis=1))
        return progress

    def _orders(self) -> tuple[int, int]:
        if self.order == "changing":
            return (1 if self.inputs else 0), _CHOSEN_ORDERS[1]
        return _CHOSEN_ORDERS if self.order is None else (self.order, self.order)

    def _regressors(self, channels: int) -> int:
        return 1 + max(self._orders()[1], 1) * channels  # order 0 keeps one lag too, and ignores it

    def _run_in(self, channels: int) -> int:
        return max(self.run_in, self._orders()[1] + 2 * (self._regressors(channels) + channels))
