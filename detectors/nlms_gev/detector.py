"""The `nlms-gev` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from detectors.core.state_size import refuse_oversized
from detectors.nlms.detector import NlmsDetector
from detectors.nlms.filter import CONVERGED
from detectors.nlms.state import NlmsState, Scratch
from detectors.nlms_gev.gev import GEV
from detectors.nlms_gev.step import FIRST_FIT, step_batch
from detectors.novelty import require_whole


class NlmsGev(NlmsDetector, frozen=True, kw_only=True):
    """A reading that breaks a linear relation, as an unlikely move of the filter that tracks that relation.

    Parameters:
        target: the channel to forecast. By default every channel, each from its own lags.
        inputs: the channels that forecast the target.
        lags: how many of the target's past readings forecast it. By default 3, or none if it has inputs.
        learning_rate: μ.
        regularisation: a.
        standardise: False gives the published filter, which depends on the sensors' units and zeros.
        window: M, the increments that a fit covers, or "all".
        refit_every: readings from one fit to the next. The paper has 1.
        zeta: ζ, the joint density at or below which a reading is novel. By default `false_alarm_every` decides.

    >>> from detectors import Monitor, NlmsGev
    >>> speed, noise = np.random.default_rng(1).normal([1500, 0], [100, 0.1], (600, 2)).T
    >>> flow = 0.03 * speed + noise
    >>> flow[500] -= 3  # well within its usual range
    >>> monitor = Monitor(NlmsGev(target="flow", inputs=("speed",)))
    >>> [(finding.index, finding.kind) for finding in monitor.scan(np.c_[flow, speed]).findings]
    [(500, 'outlier')]

    Vrba, "Adaptive Novelty Detection with Generalized Extreme Value Distribution".
    """

    name: ClassVar[str] = "nlms-gev"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"refit_every", "zeta"}

    window: int | Literal["all"] = 1000
    refit_every: int = 200
    zeta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window != "all" and not (isinstance(self.window, int) and FIRST_FIT <= self.window <= 100_000):
            raise ValueError(f"window must be 'all' or a whole number from {FIRST_FIT} to 100000, not {self.window!r}")
        require_whole("refit_every", self.refit_every, 1, 10**9)
        if self.zeta is not None and not 0 < self.zeta < math.inf:
            raise ValueError(f"zeta must be positive, not {self.zeta!r}")
        refuse_oversized(self, "this window, with these lags and inputs,")

    def log_density(self, values: ArrayLike) -> Floats:
        """Return what is compared with ln ζ for each reading of one target, or NaN before the first fits.

        `values` has a row per reading: the target, then its inputs.
        """
        return self._statistics(values)

    def allocate(self, series: int, channels: int) -> NlmsState:
        return self._allocate(series, channels, 0 if self.window == "all" else self.window, GEV, np.uint8)

    def _step(self, state: NlmsState, batch: Batch, scores: Scores, scratch: Scratch) -> None:
        settings = self._settings(published_rule=self.zeta is not None)
        step_batch(state, batch, scores, settings, scratch, math.log(self.zeta or 1), self.refit_every)

    def _scored_from(self) -> int:
        return CONVERGED + FIRST_FIT + self._weights()
