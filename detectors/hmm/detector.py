"""The `hmm` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detectors.components.cycle import MOST_CHANNELS, MOST_COMPONENTS, check_cycle, fit_whole, make_plan, progress_of
from detectors.components.state import BEST, Fits, Plan, Scratch, fits_in, full_covariances, model_of
from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.detector import Detector, State
from detectors.core.scores import Batch, Scores
from detectors.hmm.regimes import CHAIN, RIVAL
from detectors.hmm.step import Filters, Settings, filter_all, step_batch
from detectors.novelty import WATCH, complete_table, require_whole


class Regimes(NamedTuple):
    """A fitted model, with its states in the order of their means in the first channel."""

    means: Floats
    covariances: Floats
    transitions: Floats
    beliefs: Floats  # a row per reading: each state's probability, given the readings up to it
    log_likelihood: float  # with even odds for the first state


class Hmm(Detector, frozen=True, kw_only=True):
    """Change points, as moves between a few hidden regimes. A reading that no regime explains is an outlier.

    Parameters:
        states: the number of regimes. By default cross-validation chooses it.
        most_states: the most that it may choose.
        window: the readings that a model is fitted to. The fit takes as many again, so warm-up is twice this.
        refit_every: readings from one fit to the next. A refit keeps the regimes' identities.
        min_stay: the readings for which a new regime must be the most likely one.
        confirm: whether a change must also be too clear for `false_alarm_every`. The published rule does not ask it.

    >>> from detectors import Hmm, Monitor
    >>> values = np.random.default_rng(1).normal(20, 0.5, 1000) + 4 * (np.arange(1000) // 110 % 2)
    >>> [(finding.onset, finding.kind) for finding in Monitor(Hmm()).scan(values).findings]
    [(880.0, 'change_point'), (990.0, 'change_point')]

    "Anomaly Detection in Time Series", a blog post of 22 August 2017.
    """

    name: ClassVar[str] = "hmm"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"refit_every", "min_stay", "confirm"}

    states: int | None = None
    most_states: int = 4
    window: int = 400
    refit_every: int = 10_000
    min_stay: int = 3
    confirm: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.states is not None:
            require_whole("states", self.states, 1, MOST_COMPONENTS)
        require_whole("most_states", self.most_states, 1, MOST_COMPONENTS)
        require_whole("min_stay", self.min_stay, 1, 10**9)
        check_cycle(self.window, self.refit_every)

    def allocate(self, series: int, channels: int) -> State:
        plan = self._plan()
        filters = Filters(
            clock=np.zeros(series, CLOCK),
            watch=np.zeros(series, WATCH),
            chain=np.zeros(series, CHAIN),
            belief=np.zeros((series, plan.most)),
            rivals=np.zeros((series, plan.most), RIVAL),
        )
        return (*filters, *Fits.allocate(series, channels, self.window, plan))

    def step(self, state: State, batch: Batch, scores: Scores) -> None:
        filters, plan = Filters(*state[: len(Filters._fields)]), self._plan()
        settings = Settings(float(self.false_alarm_every), self.min_stay, bool(self.confirm))
        scratch = Scratch.sized(plan.most, batch.values.shape[1])
        step_batch(filters, fits_in(state), batch, scores, settings, plan, scratch)

    def progress(self, state: State) -> Floats:
        return progress_of(fits_in(state))

    def most_channels(self) -> int:
        return MOST_CHANNELS

    def fit(self, values: ArrayLike) -> Regimes:
        """Fit a whole series at once and filter it, as the text does."""
        table = complete_table("values", values, rows=24)
        fits, scratch = fit_whole(table, self._plan())
        model = model_of(fits, 0, BEST)
        beliefs = np.zeros((len(table), len(model.components)))
        likelihood = filter_all(fits, table, beliefs, scratch)
        likelihood -= len(table) * int(fits.fit["degrees"][0]) * math.log(2 * math.pi) / 2
        order = np.argsort(model.means[: len(model.components), 0])
        transitions = model.transitions[np.ix_(order, order)]
        return Regimes(model.means[order], full_covariances(model)[order], transitions, beliefs[:, order], likelihood)

    def _plan(self) -> Plan:
        return make_plan(True, self.states, self.most_states, self.refit_every)
