"""The `gaussian` detector's settings, and the way into its kernels."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.scores import Batch, Scores
from detectors.gaussian.state import IN_USE, TALLY, GaussianState, Scratch
from detectors.gaussian.step import assess_all, step_batch
from detectors.novelty import WATCH, Novelty, NoveltyDetector, complete_table, require_whole

_MOST_STORED = 50_000  # values in a sliding window


class Gaussian(NoveltyDetector, frozen=True, kw_only=True):
    """Outliers among independent readings around a steady level, by a test that is exact however few came before.

    Parameters:
        window: how many of the latest readings the model describes. By default, all.
        run_in: the readings before the first verdict. It is at least two more than there are channels.
        false_alarm_rate: the share of healthy readings to flag, in place of `false_alarm_every`.

    >>> from detectors import Gaussian, Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 200)
    >>> values[150] = 26
    >>> [(finding.index, finding.kind) for finding in Monitor(Gaussian()).scan(values).findings]
    [(150, 'outlier')]

    Filippone and Sanguinetti, "Information Theoretic Novelty Detection".
    """

    name: ClassVar[str] = "gaussian"

    window: int | None = None
    run_in: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("run_in", self.run_in, 3, 10**9)
        if self.window is not None:
            require_whole("window", self.window, 3, _MOST_STORED)
            if self.window < self.run_in:
                raise ValueError(f"window must be at least run_in, which is {self.run_in}, not {self.window}")

    def allocate(self, series: int, channels: int) -> GaussianState:
        if self.window and self.window < self._run_in(channels):
            raise ValueError(f"window must be at least {channels + 2} for {channels} channels, not {self.window}")
        sets = 2 if self.window else 1
        return GaussianState(
            clock=np.zeros(series, CLOCK),
            watch=np.zeros(series, WATCH),
            tallies=np.zeros((series, sets, channels), TALLY),
            scatter=np.zeros((series, sets, channels, channels)),
            window=np.zeros((series, self.window or 0, channels)),
            learned=np.zeros(series, np.int64),
        )

    def step(self, state: GaussianState, batch: Batch, scores: Scores) -> None:
        channels = state.tallies.shape[2]
        step_batch(state, batch, scores, self._threshold(), self._run_in(channels), Scratch.sized(channels))

    def progress(self, state: GaussianState) -> Floats:
        counts = state.tallies["count"][:, IN_USE]
        progress: Floats = np.minimum(counts.max(axis=1) / self._run_in(counts.shape[1]), 1.0)
        return progress

    def most_channels(self) -> int:
        return min(32, _MOST_STORED // self.window, self.window - 2) if self.window else 32

    @staticmethod
    def assess(training: ArrayLike, readings: ArrayLike) -> Novelty:
        """Judge each reading against the training set alone, as the authors do.

        >>> Gaussian.assess([9.8, 10.1, 10.0, 10.3, 9.9], [10.2, 12.0]).divergence.round(2).tolist()
        [0.02, 1.1]
        """
        channels = complete_table("training", training).shape[1]
        known = complete_table("training", training, rows=channels + 1)
        new = complete_table("readings", readings, channels)
        novelty = Novelty(*np.zeros((3, len(new))))
        assess_all(Gaussian().allocate(1, channels), known, new, novelty, Scratch.sized(channels))
        return novelty

    def _run_in(self, channels: int) -> int:
        return max(self.run_in, channels + 2)
