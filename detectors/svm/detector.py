"""The `svm` detector's settings, and the way into its kernels."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from detectors.core.budget import CLOCK
from detectors.core.compiled import Flags, Floats
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from detectors.core.state_size import channels_that_fit, refuse_oversized
from detectors.episode import EPISODE
from detectors.inputs import clean_values
from detectors.novelty import require_whole
from detectors.score_history import FIRST_BLOCK, HISTORY
from detectors.svm.state import CHANNEL, DUAL, MACHINE, SCALING, SUPPORT, Scratch, Settings, SvmState
from detectors.svm.step import CLUSTER, step_batch

_DEFAULT_NU = 0.02


class Svm(Detector, frozen=True, kw_only=True):
    """A stretch of readings whose shape is unlike any in a training window, at every one of several lengths.

    A point's verdict comes max(dimensions) − 1 readings after it, and one event covers a run of novel points.

    Parameters:
        dimensions: the embedding dimensions E that must agree.
        projected: whether each vector loses its own mean, so that shapes count and levels do not.
        nu: ν. If it is given, every novel point counts. By default it is 0.02, and `false_alarm_every` sets a margin.
        gamma: γ of the kernel exp(−γ ‖x − x′‖²), in the sensor's unit. By default it suits the vectors' spread.
        window: the readings that a fit covers.
        refit_every: readings from one fit to the next.

    >>> from detectors import Monitor, Svm
    >>> values = np.sin(np.arange(1500) / 5) + np.random.default_rng(1).normal(0, 0.02, 1500)
    >>> values[1200:1210] += [0.5, -0.5] * 5
    >>> [(finding.index, finding.onset) for finding in Monitor(Svm()).scan(values).findings]
    [(1216, 1198.0)]

    Ma and Perkins, "Time-series Novelty Detection Using One-class Support Vector Machines".
    """

    name: ClassVar[str] = "svm"
    tunable: ClassVar[frozenset[str]] = Detector.tunable | {"refit_every"}

    dimensions: tuple[int, ...] = (3, 5, 7, 9, 11, 13, 15, 17, 19)
    projected: bool = True
    nu: float | None = None
    gamma: float | None = None
    window: int = 300
    refit_every: int = 2000

    def __post_init__(self) -> None:
        super().__post_init__()
        lowest = 2 if self.projected else 1  # a single reading less its mean is nothing
        if not self.dimensions or not all(isinstance(each, int) and lowest <= each <= 200 for each in self.dimensions):
            raise ValueError(f"dimensions must be whole numbers from {lowest} to 200, not {list(self.dimensions)}")
        if self.nu is not None and not 1e-6 <= self.nu < 1:
            raise ValueError(f"nu must be at least 1e-6 and below 1, not {self.nu!r}")
        if self.gamma is not None and not 0 < self.gamma < math.inf:
            raise ValueError(f"gamma must be positive, not {self.gamma!r}")
        shortest = max(2 * max(self.dimensions), 20)
        require_whole("window", self.window, shortest, 10_000)
        require_whole("refit_every", self.refit_every, 1, 10**9)
        refuse_oversized(self, "this window, with these dimensions,")

    def novel_points(self, values: ArrayLike) -> Flags:
        """Return which points of a whole series are novel, as in the paper. `window` and `refit_every` play no part.

        ν must exceed the share of outlying vectors, or the boundary stretches to hold them.

        >>> values = np.sin(np.arange(2000) / 5)
        >>> values[200:204] += [1, -1, 1, -1]
        >>> bool(Svm().novel_points(values)[200:204].all())
        True
        """
        from detectors.svm.whole import novel_points

        series = clean_values(values, 1)[:, 0]
        if len(series) < max(self.dimensions):
            raise ValueError(f"values must number at least {max(self.dimensions)}, the highest of the dimensions")
        return novel_points(series, self.dimensions, self.projected, self.nu or _DEFAULT_NU, self.gamma)

    def most_channels(self) -> int:
        return channels_that_fit(self)

    def allocate(self, series: int, channels: int) -> SvmState:
        each, machines, longest = (series, channels), len(self.dimensions), max(self.dimensions)
        return SvmState(
            clock=np.zeros(series, CLOCK),
            episode=np.zeros(series, EPISODE),
            channels=np.zeros(each, CHANNEL),
            histories=np.zeros(each, HISTORY),
            recent=np.zeros((*each, self.window)),
            times=np.zeros((*each, longest)),
            marks=np.zeros((*each, machines, longest)),
            scalings=np.zeros((*each, 2), SCALING),
            training=np.zeros((*each, 2, self.window), np.float32),
            machines=np.zeros((*each, machines), MACHINE),
            support=np.zeros((*each, machines, self.window), SUPPORT),
            dual=np.zeros((*each, self.window), DUAL),
        )

    def step(self, state: SvmState, batch: Batch, scores: Scores) -> None:
        settings = Settings(
            dimensions=np.array(self.dimensions, np.int64),
            projected=bool(self.projected),
            nu=float(self.nu or _DEFAULT_NU),
            gamma=float(self.gamma or 0),
            refit=self.refit_every,
            false_alarm_every=float(self.false_alarm_every),
            published_rule=self.nu is not None,
        )
        step_batch(state, batch, scores, settings, Scratch(np.zeros(max(self.dimensions)), np.zeros((2, self.window))))

    def progress(self, state: SvmState) -> Floats:
        """The window, the first fits and the first scores count for a third each."""
        channels = state.channels
        gathered = np.minimum(channels["seen"] / self.window, 1)
        fitted = np.where(channels["unfitted"] > 0, 1 - channels["unfitted"] / len(self.dimensions), 0)
        scored = channels["judged"] / (max(self.dimensions) + FIRST_BLOCK * CLUSTER)
        warming = np.minimum((gathered + np.where(channels["rounds"] > 0, 1, fitted) + scored) / 3, 0.999)
        progress: Floats = np.where(state.histories["blocks"] > 0, 1.0, warming).max(axis=1)
        return progress
