"""What the kernels work on, for d channels, at most K components and a window of W readings."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records, inlined_kernel
from detectors.core.detector import State

# A series has four models. The last only gathers the sums of an E step, about the trial's means.
IN_USE, BEST, TRIAL, SUMS = range(4)
# The stages of a fit.
DONE, VALIDATING, SEARCHING, POLISHING = range(4)

FIT = np.dtype(
    [
        ("filled", np.int64),  # rows of the window
        ("age", np.int64),  # readings since it was full
        ("follows", np.int64),  # whether the fit starts from the model in use, and keeps its components' identities
        ("degrees", np.int64),  # channels that vary
        ("random", np.int64),
        ("stage", np.int64),
        ("size", np.int64),  # the number of components on trial
        ("trial", np.int64),  # the fold or the start
        ("iteration", np.int64),
        ("cursor", np.int64),  # steps taken through the iteration
        ("likelihood", np.float64),  # all in logs
        ("previous", np.float64),
        ("held_out", np.float64),  # summed over the folds
        ("held_out_before", np.float64),  # with the other way of seeding
        ("best", np.float64),  # score
    ]
)

CHANNEL = np.dtype([("variance", np.float64), ("floor", np.float64)])  # over the window, and of any component
COMPONENT = np.dtype([("count", np.float64), ("log_determinant", np.float64), ("rank", np.int64)])


class Fits(NamedTuple):
    """A row per series."""

    fit: Records
    channels: Records  # (d,)
    window: Floats  # (W, d)
    beliefs: Floats  # (W, K) of the forward pass. A mixture needs only one row
    sizes: Integers  # (4,) each model's number of components. That in use has none during warm-up
    components: Records  # (4, K)
    means: Floats  # (4, K, d) NaN for a channel that takes no part
    covariances: Floats  # (4, K, d, d) in the lower triangle
    factors: Floats  # (4, K, d, d)
    transitions: Floats  # (4, K, K)

    @classmethod
    def allocate(cls, series: int, channels: int, window: int, plan: "Plan") -> "Fits":
        most = plan.most
        return cls(
            np.zeros(series, FIT),
            np.zeros((series, channels), CHANNEL),
            np.zeros((series, window, channels)),
            np.zeros((series, window if plan.chained else 1, most)),
            np.zeros((series, 4), np.int64),
            np.zeros((series, 4, most), COMPONENT),
            np.zeros((series, 4, most, channels)),
            np.zeros((series, 4, most, channels, channels)),
            np.zeros((series, 4, most, channels, channels)),
            np.zeros((series, 4, most, most)),
        )


class Model(NamedTuple):
    """One model of one series. `components` is cut to its size."""

    components: Records
    means: Floats
    covariances: Floats
    factors: Floats
    transitions: Floats


class Plan(NamedTuple):
    chained: bool
    fewest: int  # components
    most: int
    pace: int  # steps of a fit per reading
    refit_every: int


class Scratch(NamedTuple):
    """Working space, since kernels allocate nothing. It carries nothing from one reading to the next."""

    squares: Floats  # (K,) a reading's squared distance from each component
    logs: Floats  # (K,) its log density under each, less a constant
    weights: Floats  # (K,)
    ranks: Floats  # (K,) the degrees of freedom of `squares`
    residuals: Floats  # (d,)
    point: Floats  # (d,)
    factor: Floats  # (d, d)

    @classmethod
    def sized(cls, components: int, channels: int) -> "Scratch":
        return cls(*map(np.zeros, [(components,)] * 4 + [(channels,), (channels,), (channels, channels)]))


@inlined_kernel
def model_of(fits: Fits, row: int, slot: int) -> Model:
    return Model(
        fits.components[row, slot, : fits.sizes[row, slot]],
        fits.means[row, slot],
        fits.covariances[row, slot],
        fits.factors[row, slot],
        fits.transitions[row, slot],
    )


def full_covariances(model: Model) -> Floats:
    lower = np.tril(model.covariances[: len(model.components)])
    covariances: Floats = lower + np.tril(lower, -1).swapaxes(1, 2)
    return covariances


def fits_in(state: State) -> Fits:
    """Return the `Fits` with which a detector's state ends."""
    return Fits(*state[-len(Fits._fields) :])
