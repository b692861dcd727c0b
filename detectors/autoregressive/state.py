"""What the kernels work on. Each of d channels has its own model, of order p."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Records

CHANNEL = np.dtype(
    [
        ("count", np.int64),  # readings since the last fresh start
        ("rows", np.float64),  # of the regression, less those forgotten
        ("centre", np.float64),  # the first reading. Lags are kept relative to it
        ("doubtful", np.int64),  # readings until no lag is a stand-in
        ("retried", np.int64),  # whether a spike has already made it repeat its run-in
        # Of the readings, relative to the centre.
        ("mean", np.float64),
        ("squares", np.float64),  # about the mean
        ("lowest", np.float64),
        ("highest", np.float64),
        # The verdict on the latest reading.
        ("p_value", np.float64),
        ("forecast", np.float64),
        ("variance", np.float64),  # τ times the residual sum of squares
        ("doubt", np.float64),
    ]
)


class AutoregressiveState(NamedTuple):
    clock: Records
    watch: Records
    channels: Records  # (d,)
    lags: Floats  # (d, p) newest first
    doubts: Floats  # (d, p) how far a lag that stands in for a wild reading may be off, in standard deviations
    factors: Floats  # (d, p + 2, p + 2) Uᵀ D U is the sum of x xᵀ for x = [1, lags, reading]. D is on the diagonal


class Settings(NamedTuple):
    run_in: int  # lags included
    memory: int
