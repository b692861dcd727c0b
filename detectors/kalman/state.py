"""What the kernels work on. With d channels and order p, the regressors h number k = 1 + p d."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Records

SERIES = np.dtype(
    [
        ("seen", np.int64),  # readings
        ("regressors", np.int64),  # k, once the run-in has chosen the order
        ("excess", np.float64),  # how far recent squared innovations exceed what P and V explain
        ("last_flagged", np.int64),  # the value of `seen` at the latest finding
        ("episode", np.int64),
        ("onset", np.float64),
    ]
)

CHANNEL = np.dtype(
    [
        ("status", np.int64),
        ("wild", np.int64),  # successive readings that had to be clipped
        ("centre", np.float64),
        ("scale", np.float64),
        # A tally of the present block of raw readings.
        ("count", np.int64),
        ("last", np.float64),
        ("mean", np.float64),
        ("squares", np.float64),  # about the mean
        ("steps", np.float64),  # squared differences of successive readings
    ]
)

# A channel's status. Only a live one has a scale, and so a place in the filter.
SETTLING, FLAT, LIVE = range(3)


class KalmanState(NamedTuple):
    """A row per series. During the run-in, the three matrices hold the sums of h hᵀ, h yᵀ and y yᵀ."""

    series: Records
    channels: Records  # (d,)
    regressors: Floats  # (k,) h = [1, y(t−1), …, y(t−p)], standardised
    covariance: Floats  # (k, k) P is this ⊗ V
    coefficients: Floats  # (k, d) a
    noise: Floats  # (d, d) V
    run_lengths: Floats  # (2, RUN_LENGTH_SIZE) of the observation space and the state space


class Model(NamedTuple):
    """One series' row of the state."""

    channels: Records
    regressors: Floats
    covariance: Floats
    coefficients: Floats
    noise: Floats


class Settings(NamedTuple):
    lowest_order: int
    highest_order: int
    run_in: int
    threshold: float
    band: float  # half the width of the expected range, in standard deviations
    log_constant: float  # ln π or ln 2π


class Scratch(NamedTuple):
    """Working space, since kernels allocate nothing. It carries nothing from one reading to the next."""

    predicted: Floats  # (d,) H a
    innovation: Floats  # (d,) e, or NaN for a channel that takes no part
    whitened: Floats  # (d,)
    factor: Floats  # (d, d) of V
    gain: Floats  # (k,) R h
    moments: Floats  # (k + d, k + d)

    @classmethod
    def sized(cls, regressors: int, channels: int) -> "Scratch":
        both = regressors + channels
        shapes = [(channels,), (channels,), (channels,), (channels, channels), (regressors,), (both, both)]
        return cls(*map(np.zeros, shapes))
