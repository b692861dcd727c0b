"""The `mixture` detector's settings, and the way into its kernels."""

from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detectors.components.cycle import MOST_CHANNELS, MOST_COMPONENTS, check_cycle, fit_whole, make_plan, progress_of
from detectors.components.state import BEST, Fits, Plan, Scratch, fits_in, full_covariances, model_of
from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats
from detectors.core.detector import State
from detectors.core.scores import Batch, Scores
from detectors.mixture.divergence import LEVELS
from detectors.mixture.step import Judges, assess_all, step_batch
from detectors.novelty import WATCH, Novelty, NoveltyDetector, complete_table, require_whole


class Modes(NamedTuple):
    """A fitted mixture. Each array has an entry per component."""

    weights: Floats
    means: Floats
    covariances: Floats


class Mixture(NoveltyDetector, frozen=True, kw_only=True):
    """Outliers in a series that has several normal modes, including readings that fall between them.

    Parameters:
        components: the number of modes. By default the Bayesian information criterion chooses it.
        most_components: the most that it may choose.
        window: the readings that a model is fitted to. The fit takes as many again, so warm-up is twice this.
        refit_every: readings from one fit to the next.
        false_alarm_rate: the share of healthy readings to flag, in place of `false_alarm_every`.

    >>> from detectors import Mixture, Monitor
    >>> values = np.random.default_rng(1).normal(0, 0.5, 1000) + 20 * (np.arange(1000) // 50 % 2)
    >>> values[900] = 10
    >>> [(finding.index, finding.kind) for finding in Monitor(Mixture()).scan(values).findings]
    [(900, 'outlier')]

    Filippone and Sanguinetti, "Information Theoretic Novelty Detection".
    """

    name: ClassVar[str] = "mixture"
    tunable: ClassVar[frozenset[str]] = NoveltyDetector.tunable | {"refit_every"}

    components: int | None = None
    most_components: int = 4
    window: int = 400
    refit_every: int = 10_000

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.components is not None:
            require_whole("components", self.components, 1, MOST_COMPONENTS)
        require_whole("most_components", self.most_components, 1, MOST_COMPONENTS)
        check_cycle(self.window, self.refit_every)

    def allocate(self, series: int, channels: int) -> State:
        judges = Judges(np.zeros(series, CLOCK), np.zeros(series, WATCH), np.zeros((series, 2, LEVELS)))
        return (*judges, *Fits.allocate(series, channels, self.window, self._plan()))

    def step(self, state: State, batch: Batch, scores: Scores) -> None:
        judges, plan = Judges(*state[: len(Judges._fields)]), self._plan()
        scratch = Scratch.sized(plan.most, batch.values.shape[1])
        step_batch(judges, fits_in(state), batch, scores, self._threshold(), plan, scratch)

    def progress(self, state: State) -> Floats:
        return progress_of(fits_in(state))

    def most_channels(self) -> int:
        return MOST_CHANNELS

    def fit(self, training: ArrayLike) -> Modes:
        """Fit a whole training set at once."""
        model = model_of(self._fit(training)[0], 0, BEST)
        counts = model.components["count"]
        return Modes(counts / counts.sum(), model.means[: len(counts)], full_covariances(model))

    def assess(self, training: ArrayLike, readings: ArrayLike) -> Novelty:
        """Judge each reading against the training set alone, as the authors do."""
        fits, scratch = self._fit(training)
        new = complete_table("readings", readings, fits.window.shape[2])
        novelty = Novelty(*np.zeros((3, len(new))))
        assess_all(fits, new, novelty, np.zeros(LEVELS), scratch)
        return novelty

    def _fit(self, training: ArrayLike) -> tuple[Fits, Scratch]:
        return fit_whole(complete_table("training", training, rows=3 * self._plan().fewest), self._plan())

    def _plan(self) -> Plan:
        return make_plan(False, self.components, self.most_components, self.refit_every)
