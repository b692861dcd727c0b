"""What the kernels work on. With d channels and order p, the regressors h number k = 1 + p d."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records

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

# One candidate for the degrees of freedom of Student's t.
TAIL = np.dtype(
    [
        ("log_scale", np.float64),  # of its squared distances, against S
        ("evidence", np.float64),  # its fading log-likelihood, less the best candidate's
    ]
)

# The readings since the order last changed.
SEGMENT = np.dtype(
    [
        ("length", np.int64),
        ("wild", np.int64),  # whether the latest was
        ("fitted_from", np.int64),  # the value of `seen` before the first reading of the filter's last fresh fit
        ("provisional", np.int64),  # whether that fit was shorter than a run-in
    ]
)

# The likeliest change of order.
CHANGE = np.dtype(
    [
        ("p_value", np.float64),
        ("found", np.int64),  # whether it is an event
        ("length", np.int64),  # readings since it
        ("channel", np.int64),
        ("before", np.float64),  # the correlation of successive readings
        ("after", np.float64),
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
    clock: Records  # runs only while the budget decides
    # The rest are empty, and so store nothing, unless a setting needs them.
    started: Integers  # (1,) for `inputs`: the readings before the present run-in, and those that it skipped
    tails: Records  # (candidates,) for `tails="heavy"`
    segment: Records  # (1,) for `order="changing"`, as are the next two
    recent: Floats  # (kept, d) a ring of raw readings
    times: Floats  # (kept,) and of their times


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
    published_noise: bool
    targets: int  # the leading channels, which are forecast. Any others are inputs
    false_alarm_every: float  # or 0 for the paper's rule


class OrderScratch(NamedTuple):
    """Working space for comparing the older and the newer side of a split."""

    sums: Floats  # (2, k + d, k + d) of [h, y] [h, y]ᵀ
    fits: Floats  # (2, k + d, k + d) the same, swept
    row: Floats  # (k + d,)
    vectors: Floats  # (3, k + d)
    covariance: Floats  # (k + d, k + d)
    factor: Floats  # (k + d, k + d)
    change: Records  # (1,)

    @classmethod
    def sized(cls, both: int) -> "OrderScratch":
        sums, fits, (covariance, factor) = np.zeros((3, 2, both, both))
        return cls(sums, fits, np.zeros(both), np.zeros((3, both)), covariance, factor, np.zeros(1, CHANGE))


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
