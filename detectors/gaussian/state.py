"""What the kernels work on, for d channels."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records

TALLY = np.dtype(
    [
        ("count", np.int64),
        ("mean", np.float64),
        ("lowest", np.float64),
        ("highest", np.float64),
        ("retried", np.int64),  # whether a spike has already made it repeat its run-in
    ]
)

# Taking readings out of sums leaves rounding behind. So a sliding window keeps a second set, which
# only gains readings, and replaces the first whenever it covers the whole window.
IN_USE, FRESH = range(2)


class GaussianState(NamedTuple):
    clock: Records
    watch: Records
    tallies: Records  # (sets, d)
    scatter: Floats  # (sets, d, d) sums of products of deviations, in the lower triangle
    window: Floats  # (window, d) a ring. It has no rows if the window grows
    learned: Integers  # readings since the last fresh start


class Scratch(NamedTuple):
    mean: Floats  # (d,) NaN for a channel that is still in its run-in
    deviations: Floats  # (d,)
    covariance: Floats  # (d, d)
    factor: Floats  # (d, d)

    @classmethod
    def sized(cls, channels: int) -> "Scratch":
        return cls(*np.zeros((2, channels)), *np.zeros((2, channels, channels)))
