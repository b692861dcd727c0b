"""The `learning-entropy` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from detectors.core.state_size import refuse_oversized
from detectors.learning_entropy.step import RECENT, step_batch
from detectors.nlms.detector import NlmsDetector
from detectors.nlms.filter import CONVERGED
from detectors.nlms.state import NlmsState, Scratch
from detectors.novelty import require_whole

_DEFAULT_THRESHOLD = 1.0


class LearningEntropy(NlmsDetector, frozen=True, kw_only=True):
    """A reading that makes an adaptive filter's weights move far more than they lately did.

    Parameters:
        target, inputs, lags, learning_rate, regularisation, standardise: the filter's, as in `NlmsGev`.
        window: M, the increments whose mean counts as usual.
        alphas: the sensitivities α. By default `false_alarm_every` decides.
        threshold: with `alphas`, the entropy that raises an event. By default 1: every weight passes every α.

    >>> from detectors import LearningEntropy, Monitor
    >>> values = np.sin(np.arange(600) / 2) + np.random.default_rng(1).normal(0, 0.02, 600)
    >>> values[500] += 1
    >>> [(finding.index, finding.kind) for finding in Monitor(LearningEntropy()).scan(values).findings]
    [(500, 'outlier')]

    Bukovsky's measure, as given by Vrba, "Adaptive Novelty Detection with Generalized Extreme Value Distribution".
    """

    name: ClassVar[str] = "learning-entropy"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"alphas", "threshold"}

    window: int = 100
    alphas: tuple[float, ...] = ()
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("window", self.window, 2, 100_000)
        if not all(0 < alpha < math.inf for alpha in self.alphas):
            raise ValueError(f"alphas must be positive, not {list(self.alphas)}")
        if self.threshold is not None and not 0 < self.threshold <= 1:
            raise ValueError(f"threshold must be above 0 and at most 1, not {self.threshold!r}")
        if self.threshold is not None and not self.alphas:
            raise ValueError("threshold needs alphas, without which false_alarm_every sets it")
        refuse_oversized(self, "this window, with these lags and inputs,")

    def entropy(self, values: ArrayLike) -> Floats:
        """Return the learning entropy for each reading of one target, or NaN until the window is full.

        `values` has a row per reading: the target, then its inputs.
        """
        if not self.alphas:
            raise ValueError("the entropy needs alphas")
        return self._statistics(values)

    def allocate(self, series: int, channels: int) -> NlmsState:
        return self._allocate(series, channels, self.window, RECENT, np.float32)

    def _step(self, state: NlmsState, batch: Batch, scores: Scores, scratch: Scratch) -> None:
        settings = self._settings(published_rule=bool(self.alphas))
        alphas, threshold = np.array(self.alphas, np.float64), float(self.threshold or _DEFAULT_THRESHOLD)
        step_batch(state, batch, scores, settings, scratch, alphas, threshold)

    def _scored_from(self) -> int:
        return CONVERGED + self.window + 1
