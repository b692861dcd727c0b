"""What the kernels work on. A series has a filter for each target, and a filter has a weight for each regressor."""

from typing import NamedTuple

import numpy as np

from detectors.core.budget import CLOCK
from detectors.core.compiled import Floats, Records
from detectors.episode import EPISODE
from detectors.score_history import HISTORY

FILTER = np.dtype(
    [
        ("seen", np.int64),  # readings of the target since the filter started
        ("unit", np.float64),  # of the target's increments. 0 while it has never moved
        ("usual_error", np.float64),  # the running mean of |e|
        ("wild", np.int64),  # successive errors that had to be clipped
        ("outdated", np.int64),  # whether it must start again
    ]
)

CHANNEL = np.dtype(
    [
        ("blocks", np.int64),  # completed
        ("centre", np.float64),
        ("scale", np.float64),  # 0 while it has never moved
        ("count", np.int64),  # a tally of the present block
        ("mean", np.float64),
        ("squares", np.float64),
    ]
)

# Regressors are the target's lags, newest first, then the inputs, then 1 if the filter standardises.
REGRESSOR = np.dtype([("value", np.float64), ("weight", np.float64)])  # both in the sensors' own units


class NlmsState(NamedTuple):
    """A row per series. The last two arrays belong to the detector that judges the increments."""

    clock: Records
    episode: Records
    filters: Records  # (targets,)
    histories: Records  # (targets,)
    channels: Records  # (targets, 1 + inputs) the target, then its inputs
    regressors: Records  # (targets, weights)
    summaries: Records  # (targets, weights) of each weight's past increments
    windows: Records  # (targets, weights, window) of the increments themselves

    @classmethod
    def sized(cls, shape: tuple[int, int, int, int], inputs: int, summary: np.dtype, kept: type) -> "NlmsState":
        """`shape` is that of `windows`."""
        return cls(
            clock=np.zeros(shape[0], CLOCK),
            episode=np.zeros(shape[0], EPISODE),
            filters=np.zeros(shape[:2], FILTER),
            histories=np.zeros(shape[:2], HISTORY),
            channels=np.zeros((*shape[:2], 1 + inputs), CHANNEL),
            regressors=np.zeros(shape[:3], REGRESSOR),
            summaries=np.zeros(shape[:3], summary),
            windows=np.zeros(shape, kept),
        )


class Settings(NamedTuple):
    lags: int
    learning_rate: float  # μ
    regularisation: float  # a
    standardise: bool
    false_alarm_every: float
    published_rule: bool  # whether the paper's own parameter decides, and not the budget
    scored_from: int  # the reading at which a filter's scores begin to mean something


# What one filter made of one reading.
OPINION = np.dtype(
    [
        ("expected", np.float64),
        ("kept", np.float64),  # the fraction of the increments that was learned
        ("statistic", np.float64),  # the paper's
        ("score", np.float64),  # what the budget judges. NaN if there is none
        ("evp", np.float64),  # by the paper's rule
        ("p_value", np.float64),
    ]
)


class Scratch(NamedTuple):
    """Working space. Only `statistics` outlasts a reading."""

    increments: Floats  # (weights,) |Δh|, or NaN for a weight whose regressor has never moved
    opinions: Records  # (targets,)
    statistics: Floats  # (readings, targets), or no rows if nobody asks
