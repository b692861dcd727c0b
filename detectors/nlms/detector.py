"""The settings and the plumbing that the detectors on an NLMS filter share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.compiled import Floats
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from detectors.core.state_size import channels_that_fit
from detectors.inputs import clean_values
from detectors.nlms.state import OPINION, NlmsState, Scratch, Settings
from detectors.nlms.verdict import HISTORY_READINGS
from detectors.relation import require_relation

_DEFAULT_LAGS = 3
_MOST_REGRESSORS = 64


class NlmsDetector(Detector, frozen=True, kw_only=True):
    """Forecasts `target` from `inputs` and its own lags. Without a target, each channel from its own lags."""

    target: str | None = None
    inputs: tuple[str, ...] = ()
    lags: int | None = None
    learning_rate: float = 0.5
    regularisation: float = 1.0
    standardise: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_relation(self.target, self.inputs)
        if self.lags is not None and not (isinstance(self.lags, int) and self.lags >= 0):
            raise ValueError(f"lags must be a whole number, 0 or more, not {self.lags!r}")
        if not 1 <= self._lags() + len(self.inputs) <= _MOST_REGRESSORS:
            raise ValueError(f"lags and inputs must together number from 1 to {_MOST_REGRESSORS}")
        if not 0 < self.learning_rate < 2:
            raise ValueError(f"learning_rate must lie between 0 and 2, not {self.learning_rate!r}")
        if not 0 < self.regularisation < math.inf:
            raise ValueError(f"regularisation must be positive, not {self.regularisation!r}")

    def named_channels(self) -> tuple[str, ...]:
        return () if self.target is None else (self.target, *self.inputs)

    def most_channels(self) -> int:
        return len(self.named_channels()) or channels_that_fit(self)

    def step(self, state: NlmsState, batch: Batch, scores: Scores) -> None:
        self._step(state, batch, scores, self._scratch(state, 0))

    def progress(self, state: NlmsState) -> Floats:
        warming = np.minimum(state.filters["seen"] / (self._scored_from() - 1 + HISTORY_READINGS), 0.999)
        progress: Floats = np.where(state.histories["blocks"] > 0, 1.0, warming).max(axis=1)
        return progress

    def _step(self, state: NlmsState, batch: Batch, scores: Scores, scratch: Scratch) -> None:
        raise NotImplementedError

    def _scored_from(self) -> int:
        raise NotImplementedError

    def _statistics(self, values: ArrayLike) -> Floats:
        table = clean_values(values, len(self.named_channels()) or 1)
        batch = Batch(np.zeros(len(table), np.int64), np.arange(float(len(table))), np.ascontiguousarray(table))
        state = self.allocate(1, table.shape[1])
        scratch = self._scratch(state, len(table))
        self._step(state, batch, Scores.blank(batch), scratch)
        return scratch.statistics[:, 0]

    def _allocate(self, series: int, channels: int, window: int, summary: np.dtype, kept: type) -> NlmsState:
        shape = (series, channels if self.target is None else 1, self._weights(), window)
        return NlmsState.sized(shape, len(self.inputs), summary, kept)

    def _settings(self, published_rule: bool) -> Settings:
        return Settings(
            lags=self._lags(),
            learning_rate=float(self.learning_rate),
            regularisation=float(self.regularisation),
            standardise=bool(self.standardise),
            false_alarm_every=float(self.false_alarm_every),
            published_rule=published_rule,
            scored_from=self._scored_from(),
        )

    def _scratch(self, state: NlmsState, readings: int) -> Scratch:
        _, targets, weights = state.regressors.shape
        return Scratch(np.zeros(weights), np.zeros(targets, OPINION), np.full((readings, targets), np.nan))

    def _lags(self) -> int:
        return self.lags if self.lags is not None else 0 if self.inputs else _DEFAULT_LAGS

    def _weights(self) -> int:
        return self._lags() + len(self.inputs) + self.standardise
