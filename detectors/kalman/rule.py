"""From a distance to a tail probability and an EVP: by the paper's run lengths, or by the false-alarm budget."""

import math
from typing import NamedTuple

from detectors.chi_square import chi_square_tail, one_sided_z, z_of_tail
from detectors.core.budget import evp_of
from detectors.core.compiled import Floats, Records, inlined_kernel
from detectors.f_distribution import ratio_limit, ratio_tail
from detectors.kalman.evp import advance_runs, average_evp
from detectors.kalman.order import SPAN, stride
from detectors.kalman.state import Settings
from detectors.kalman.tails import heavy_limit, heavy_tail


class Rule(NamedTuple):
    """What one reading is judged by."""

    tails: Records  # empty for Gaussian noise
    rate: float  # the share of healthy readings that each test may flag, or 0 for the paper's rule
    freedom: float  # the readings that V is worth


@inlined_kernel
def tail_of(rule: Rule, square: float, degrees: int) -> float:
    if len(rule.tails):
        return heavy_tail(rule.tails, square, degrees)
    if rule.rate:  # Hotelling's T². This far out, taking V for the truth would overspend
        return ratio_tail(square / rule.freedom, float(degrees), max(rule.freedom - degrees + 1, 1.0))
    return chi_square_tail(square, degrees)


@inlined_kernel
def judge(rule: Rule, square: float, degrees: int, runs: Floats, now: int, settings: Settings, table: Floats) -> float:
    """Return the EVP of a squared distance in one space, and move that space's run lengths on."""
    if rule.rate:
        return evp_of(tail_of(rule, square, degrees), rule.rate)
    z = z_of_tail(heavy_tail(rule.tails, square, degrees)) if len(rule.tails) else one_sided_z(square, degrees)
    evp = average_evp(runs, z, now, table, settings.log_constant)
    advance_runs(runs, evp, now)
    return evp


@inlined_kernel
def judge_order(rule: Rule, p_value: float, run_in: int) -> float:
    """Return the EVP of a change of order. Without a budget, its rivals are the other checks of the kept readings."""
    if rule.rate:
        return evp_of(p_value, rule.rate * stride(run_in))
    return float((1 - p_value) ** (SPAN * run_in / stride(run_in)))


@inlined_kernel
def band_of(rule: Rule, settings: Settings) -> float:
    """Return half the width of the expected range, in units of √S."""
    if len(rule.tails):
        return heavy_limit(rule.tails, rule.rate if rule.rate else math.erfc(settings.band / math.sqrt(2)))
    if rule.rate:
        return math.sqrt(rule.freedom * ratio_limit(rule.rate, 1.0, rule.freedom))
    return settings.band
