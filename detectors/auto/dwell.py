"""How long spells usually last: those in a regime, or the turns of a cycle. Lengths are in readings."""

import math

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel

DWELL = np.dtype(
    [
        ("spells", np.float32),
        ("usual", np.float32),  # the mean logarithm of their lengths
        ("scatter", np.float32),  # its mean absolute deviation
        ("pace", np.float32),  # the same mean over the last few
        ("shortest", np.float32),
        ("longest", np.float32),
        ("overdue", np.float32),  # the length at which a spell is, or 0 while too few have been seen
    ]
)

_PACE_SHRINKAGE = math.sqrt(1 / (2 * constants.PACE_MEMORY - 1))  # of a standard deviation, by that mean


@inlined_kernel
def falls_overdue(dwell: Record, lasted: float, elapsed: int) -> bool:
    return bool(lasted - elapsed < dwell.overdue <= lasted and dwell.overdue > 0)


@kernel
def is_cut_short(dwell: Record, length: float) -> bool:
    """Short spells crowd towards zero, so their margin is taken twice. On an erratic machine none is too short."""
    is_unlikely = math.log(length) < dwell.usual - constants.DWELL_SCATTERS * dwell.scatter
    is_record = length * _margin(dwell.scatter) ** 2 < dwell.shortest
    return bool(dwell.spells >= constants.FEWEST_SPELLS and is_unlikely and is_record)


@kernel
def learn_spell(dwell: Record, length: float, age: float, horizon: float) -> None:
    """An overdue spell counts only up to its limit, so that it is reported again, unless it is part of the work."""
    if dwell.overdue > 0 and length < constants.HABIT_SHARE * age:
        length = min(length, dwell.overdue)
    logarithm, fading = math.log(length), math.exp(-length / horizon)
    dwell.spells = min(dwell.spells + 1, constants.DWELL_MEMORY)
    if dwell.spells > 1:
        dwell.scatter += (abs(logarithm - dwell.usual) - dwell.scatter) / (dwell.spells - 1)
    dwell.usual += (logarithm - dwell.usual) / dwell.spells
    dwell.pace += (logarithm - dwell.pace) / min(dwell.spells, constants.PACE_MEMORY)
    usual = math.exp(dwell.usual)
    dwell.longest = max(length, usual + fading * (dwell.longest - usual))
    dwell.shortest = min(length, usual + fading * (dwell.shortest - usual)) if dwell.spells > 1 else length
    dwell.overdue = dwell.longest * _margin(dwell.scatter) + 1 if dwell.spells >= constants.FEWEST_SPELLS else 0.0


@kernel
def has_changed_pace(dwell: Record) -> bool:
    is_known = dwell.spells >= 3 * constants.PACE_MEMORY
    by_chance = constants.DWELL_SCATTERS * _PACE_SHRINKAGE * dwell.scatter
    return bool(is_known and abs(dwell.pace - dwell.usual) > max(by_chance, math.log(_margin(dwell.scatter))))


@kernel
def adopt_pace(dwell: Record) -> None:
    """The pace has not yet reached its new value, so the mean starts again. The extremes stay."""
    dwell.usual, dwell.spells = dwell.pace, constants.FEWEST_SPELLS


@inlined_kernel
def _margin(scatter: float) -> float:
    least, most = constants.DWELL_MARGINS
    return float(min(max(math.exp(constants.DWELL_SCATTERS * scatter), least), most))
