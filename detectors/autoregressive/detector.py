"""The `autoregressive` detector's settings, and the way into its kernels."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from detectors.autoregressive.state import CHANNEL, AutoregressiveState, Settings
from detectors.autoregressive.step import assess_all, step_batch
from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.scores import Batch, Scores
from detectors.novelty import WATCH, Novelty, NoveltyDetector, complete_table, require_whole

_MOST_STORED = 50_000  # numbers in a series' factors
_SPARE_ROWS = 30  # the residual degrees of freedom that the default run-in leaves


class Autoregressive(NoveltyDetector, frozen=True, kw_only=True):
    """Outliers in a series that its own past predicts, by a test corrected for a short history.

    Parameters:
        order: how many past readings predict the next. Each channel is predicted from its own.
        run_in: the readings before the first verdict. By default 2 × order + 31, and at least 2 × order + 2.
        memory: whenever the fit holds this many readings, their weight is halved.
        false_alarm_rate: the share of healthy readings to flag, in place of `false_alarm_every`.

    >>> from detectors import Autoregressive, Monitor
    >>> values = 10 * np.sin(np.arange(400) / 5) + np.random.default_rng(1).normal(0, 0.1, 400)
    >>> values[300] += 2
    >>> [(finding.index, finding.kind) for finding in Monitor(Autoregressive()).scan(values).findings]
    [(300, 'outlier')]

    Filippone and Sanguinetti, "Information Theoretic Novelty Detection".
    """

    name: ClassVar[str] = "autoregressive"

    order: int = 10
    run_in: int | None = None
    memory: int = 10_000

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("order", self.order, 1, 200)
        if self.run_in is not None:
            require_whole("run_in", self.run_in, 2 * self.order + 2, 10**9)
        require_whole("memory", self.memory, 2 * (self.order + 1 + _SPARE_ROWS), 10**9)

    def allocate(self, series: int, channels: int) -> AutoregressiveState:
        return AutoregressiveState(
            clock=np.zeros(series, CLOCK),
            watch=np.zeros(series, WATCH),
            channels=np.zeros((series, channels), CHANNEL),
            lags=np.zeros((series, channels, self.order)),
            doubts=np.zeros((series, channels, self.order)),
            factors=np.zeros((series, channels, self.order + 2, self.order + 2)),
        )

    def step(self, state: AutoregressiveState, batch: Batch, scores: Scores) -> None:
        settings = Settings(self._run_in(), self.memory)
        step_batch(state, batch, scores, self._threshold(), settings, np.zeros(self.order + 2))

    def progress(self, state: AutoregressiveState) -> Floats:
        progress: Floats = np.minimum(state.channels["count"].max(axis=1) / self._run_in(), 1.0)
        return progress

    def most_channels(self) -> int:
        return min(super().most_channels(), _MOST_STORED // (self.order + 2) ** 2)

    def assess(self, training: ArrayLike, readings: ArrayLike) -> Novelty:
        """Judge the readings that follow a training series of one channel, by the fit to that series alone."""
        known = complete_table("training", training, 1, rows=2 * self.order + 2)
        new = complete_table("readings", readings, 1)
        novelty = Novelty(*np.zeros((3, len(new))))
        assess_all(self.allocate(1, 1), known, new, novelty, np.zeros(self.order + 2))
        return novelty

    def _run_in(self) -> int:
        return self.run_in or 2 * self.order + 1 + _SPARE_ROWS
