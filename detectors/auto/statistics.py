"""The statistics that `auto` watches. Each is one-sided: only a large value is unusual."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import addressable
from detectors.core.scores import Aspect


class Statistic(IntEnum):
    """The number is its place in stored state. A lone channel stores none from `DRIFTED_APART` on."""

    JUMP_UP = 0  # the reading against its forecast
    JUMP_DOWN = 1
    HIGH = 2  # the reading against the long-run mean
    LOW = 3
    SHORT_SHIFT = 4  # a short mean against a longer one, either way
    MEDIUM_SHIFT = 5
    LONG_SHIFT = 6
    NOISIER = 7  # a short spread of the errors against a longer one
    QUIETER = 8
    SLOWLY_NOISIER = 9
    SLOWLY_QUIETER = 10
    DYNAMICS = 11  # the autocorrelation of the errors, either way
    ABOVE_SEASON = 12  # a short mean against the daily and weekly profile
    BELOW_SEASON = 13
    SWING = 14  # a short spread of the readings themselves against a longer one, either way
    DRIFTED_APART = 15  # a short mean of `APART`
    LOOSENED = 16  # a short spread of it
    APART = 17  # the reading against what the other channels imply


class Traits(NamedTuple):
    aspect: int
    share: float  # of the budget
    lightness: float  # 0 for a Pareto tail, rising towards an exponential one as more readings are averaged
    floor: float  # the least limit, as a multiple of the Gaussian one
    block: int  # readings that yield one peak; a power of two
    memory: float  # readings per independent value, on white noise
    instant: bool = False  # it judges one reading, and so finds outliers. The others find change points
    jump: bool = False
    absolute: bool = False  # it has no recent baseline to move, so after a change its tail must widen
    opposite: int = -1  # the instant statistic of the other side
    scale: int = -1  # which pair of means a shift compares


_JUMP = Traits(Aspect.VALUE, 0.07, 0.5, 0.7, 4, 1, instant=True, jump=True)
_RANGE = Traits(Aspect.VALUE, 0.07, 0.5, 0.95, 8, 8, instant=True, absolute=True)
_SPREAD = Traits(Aspect.SPREAD, 0.03, 10, 1.1, 16, 10)
_SLOW_SPREAD = Traits(Aspect.SPREAD, 0.07, 10, 1.1, 64, 40)
_SEASON = Traits(Aspect.SEASON, 0.02, 3, 1.0, 32, 16)
_TRAITS = {
    Statistic.JUMP_UP: _JUMP._replace(opposite=Statistic.JUMP_DOWN),
    Statistic.JUMP_DOWN: _JUMP._replace(opposite=Statistic.JUMP_UP),
    Statistic.HIGH: _RANGE._replace(opposite=Statistic.LOW),
    Statistic.LOW: _RANGE._replace(opposite=Statistic.HIGH),
    Statistic.SHORT_SHIFT: Traits(Aspect.LEVEL, 0.08, 3, 1.3, 8, 6, scale=0),
    Statistic.MEDIUM_SHIFT: Traits(Aspect.LEVEL, 0.12, 50, 1.1, 32, 16, scale=1),
    Statistic.LONG_SHIFT: Traits(Aspect.LEVEL, 0.08, 50, 0.65, 64, 50, scale=2),
    Statistic.NOISIER: _SPREAD,
    Statistic.QUIETER: _SPREAD,
    Statistic.SLOWLY_NOISIER: _SLOW_SPREAD,
    Statistic.SLOWLY_QUIETER: _SLOW_SPREAD,
    Statistic.DYNAMICS: Traits(Aspect.DYNAMICS, 0.05, 10, 1.1, 64, 32),
    Statistic.ABOVE_SEASON: _SEASON,
    Statistic.BELOW_SEASON: _SEASON,
    Statistic.SWING: _SLOW_SPREAD._replace(share=0.04),
    Statistic.DRIFTED_APART: Traits(Aspect.RELATION, 0.03, 3, 1.0, 32, 16),
    Statistic.LOOSENED: Traits(Aspect.RELATION, 0.05, 10, 1.0, 16, 10),
    Statistic.APART: Traits(Aspect.RELATION, 0.03, 0.5, 1.0, 4, 1, instant=True),
}

TRAITS = addressable(
    np.array([_TRAITS[each] for each in Statistic], np.dtype(list(Traits.__annotations__.items()), align=True))
)

_OWN = [each for each in Statistic if _TRAITS[each].aspect != Aspect.RELATION]
OWN_STATISTICS = len(_OWN)
OWN_SHARE = sum(_TRAITS[each].share for each in _OWN)  # a lone channel divides the whole budget among these
OWN_INSTANT = tuple(each.value for each in _OWN if _TRAITS[each].instant)
OWN_RUNNING = tuple(each.value for each in _OWN if not _TRAITS[each].instant)
ALL_BUT_JUMPS = sum(1 << each for each in Statistic if not _TRAITS[each].jump)
