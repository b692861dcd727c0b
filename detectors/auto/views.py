"""The statistics that `auto` watches. Each is one-sided: only a large value is unusual."""

from enum import IntEnum

import numpy as np

from detectors.core.scores import Aspect


class View(IntEnum):
    JUMP_UP = 0  # the reading against its forecast
    JUMP_DOWN = 1
    HIGH = 2  # the reading against the long-run mean
    LOW = 3
    SHORT_SHIFT = 4  # a short mean against a longer one, either way
    MEDIUM_SHIFT = 5
    LONG_SHIFT = 6
    NOISIER = 7  # a short spread against a longer one
    QUIETER = 8
    SLOWLY_NOISIER = 9
    SLOWLY_QUIETER = 10
    DYNAMICS = 11  # the autocorrelation of the forecast's errors, either way
    ABOVE_SEASON = 12  # a short mean against the daily and weekly profile
    BELOW_SEASON = 13
    DRIFTED_APART = 14  # a short mean of the next
    LOOSENED = 15  # a short spread of the next
    APART = 16  # the reading against what the other channels imply


OWN_VIEWS = int(View.DRIFTED_APART)  # those of a lone channel

_TRAITS = np.dtype(
    [
        ("aspect", np.int64),
        ("instant", np.bool_),  # it judges one reading, and so finds outliers. The others find change points
        ("absolute", np.bool_),  # it has no recent baseline to move, so after a change its tail must widen
        ("share", np.float64),  # of the budget. They sum to more than 1, because views overlap and most limits are wide
        ("lightness", np.float64),  # 0 for a Pareto tail, rising towards an exponential one
        ("floor", np.float64),  # the least limit, as a multiple of the Gaussian one
        ("block", np.int64),  # readings that yield one peak; a power of two
        ("memory", np.float64),  # readings per independent value, on white noise
    ],
    align=True,
)

_JUMP = (Aspect.VALUE, True, False, 0.16, 0.5, 0.7, 4, 1)
_RANGE = (Aspect.VALUE, True, True, 0.17, 0.5, 0.95, 8, 8)
_SPREAD = (Aspect.SPREAD, False, False, 0.07, 10, 1.1, 16, 10)
_SLOW_SPREAD = (Aspect.SPREAD, False, False, 0.25, 10, 1.1, 64, 40)
_SEASON = (Aspect.SEASON, False, False, 0.07, 3, 1.0, 32, 16)

VIEWS = np.array(
    [
        {
            View.JUMP_UP: _JUMP,
            View.JUMP_DOWN: _JUMP,
            View.HIGH: _RANGE,
            View.LOW: _RANGE,
            View.SHORT_SHIFT: (Aspect.LEVEL, False, False, 0.2, 3, 1.3, 8, 6),
            View.MEDIUM_SHIFT: (Aspect.LEVEL, False, False, 0.3, 50, 1.1, 32, 16),
            View.LONG_SHIFT: (Aspect.LEVEL, False, False, 0.2, 50, 0.65, 64, 50),
            View.NOISIER: _SPREAD,
            View.QUIETER: _SPREAD,
            View.SLOWLY_NOISIER: _SLOW_SPREAD,
            View.SLOWLY_QUIETER: _SLOW_SPREAD,
            View.DYNAMICS: (Aspect.DYNAMICS, False, False, 0.15, 10, 1.1, 64, 32),
            View.ABOVE_SEASON: _SEASON,
            View.BELOW_SEASON: _SEASON,
            View.APART: (Aspect.RELATION, True, False, 0.1, 0.5, 1.0, 4, 1),
            View.DRIFTED_APART: (Aspect.RELATION, False, False, 0.1, 3, 1.0, 32, 16),
            View.LOOSENED: (Aspect.RELATION, False, False, 0.2, 10, 1.0, 16, 10),
        }[view]
        for view in View
    ],
    _TRAITS,
)
