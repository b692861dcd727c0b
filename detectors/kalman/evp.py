"""The extreme value probability, averaged over the run length: section 2.2 of the paper.

The sum has a term for every reading so far. The shortest runs keep their own terms. Longer ones
are pooled into cohorts that double in width, each of which is evaluated at its mean length.
"""

import math
from functools import cache

import numpy as np

from detectors.core.compiled import Floats, inlined_kernel

EXACT = 24  # run lengths with a term of their own
COHORTS = 12
# A distribution is one array: P(1) … P(EXACT), each cohort's mass, then the mean reading at which its runs began.
_MASSES, _STARTS, RUN_LENGTH_SIZE = EXACT, EXACT + COHORTS, EXACT + 2 * COHORTS

_FIRST_WIDTH = 8  # readings that the youngest cohort gathers. A power of two
_NEGLIGIBLE = 1e-7  # a cohort's mass
_HARMLESS_Z = 0.75  # its EVP is below 1e-6 for any run longer than EXACT
_CERTAIN_Z = 14  # its EVP is above 1 − 1e-6 for any run
_GRID = 128  # table rows per unit of z


@inlined_kernel
def norming(length: float, log_constant: float) -> tuple[float, float]:
    """Return μ and 1/σ of equation 5, which misprints the logarithm of the constant and is undefined for m = 1."""
    log_length = math.log(max(length, 2.0))
    root = math.sqrt(2 * log_length)
    return root - (math.log(log_length) + log_constant) / (2 * root), root


@cache
def evp_table(log_constant: float) -> Floats:
    """Tabulate EVP(z | m) for the short runs. Interpolating it errs by less than 2e-5, and saves two exps a term."""
    location, sharpness = np.array([norming(float(m), log_constant) for m in range(1, EXACT + 1)]).T
    z = np.arange(_CERTAIN_Z * _GRID + 1)[:, None] / _GRID
    table: Floats = np.exp(-np.exp((location - z) * sharpness))
    return table


@inlined_kernel
def average_evp(runs: Floats, z: float, now: int, table: Floats, log_constant: float) -> float:
    if z >= _CERTAIN_Z:
        return 1.0
    row = int(z * _GRID)
    below = above = 0.0
    for m in range(EXACT):
        below += runs[m] * table[row, m]
        above += runs[m] * table[row + 1, m]
    evp = below + (z * _GRID - row) * (above - below)
    if z > _HARMLESS_Z:
        for cohort in range(COHORTS):
            if runs[_MASSES + cohort] > _NEGLIGIBLE:
                location, sharpness = norming(now - runs[_STARTS + cohort], log_constant)
                evp += runs[_MASSES + cohort] * math.exp(-math.exp((location - z) * sharpness))
    return min(evp, 1.0)


@inlined_kernel
def advance_runs(runs: Floats, evp: float, now: int) -> None:
    """End every run with probability `evp`, and lengthen it otherwise."""
    _pool(runs, 0, runs[EXACT - 1], float(now - EXACT))
    survival = 1 - evp
    for m in range(EXACT - 1, 0, -1):
        runs[m] = runs[m - 1] * survival
    runs[0] = evp
    for cohort in range(COHORTS):
        mass = runs[_MASSES + cohort] * survival
        runs[_MASSES + cohort] = mass if mass > 1e-30 else 0.0  # subnormal numbers are slow
    if now & (_FIRST_WIDTH - 1) == 0:
        for cohort in range(COHORTS - 2, -1, -1):
            if now & ((_FIRST_WIDTH << cohort) - 1) == 0:
                _pool(runs, cohort + 1, runs[_MASSES + cohort], runs[_STARTS + cohort])
                runs[_MASSES + cohort] = 0.0


@inlined_kernel
def _pool(runs: Floats, cohort: int, mass: float, start: float) -> None:
    if mass > 0:
        runs[_MASSES + cohort] += mass
        runs[_STARTS + cohort] += (start - runs[_STARTS + cohort]) * (mass / runs[_MASSES + cohort])
