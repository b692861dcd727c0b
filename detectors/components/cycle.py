"""A series' round: fill the window, fit during as many readings again, use the model until a refit is due."""

import numpy as np

from detectors.components.fitting import begin_fit, continue_fit, most_passes
from detectors.components.model import copy_model
from detectors.components.state import BEST, DONE, IN_USE, Fits, Plan, Scratch
from detectors.core.compiled import Floats, inlined_kernel
from detectors.novelty import require_whole

MOST_CHANNELS = 8
MOST_COMPONENTS = 8
SPARE = 8  # a fit is done before the last eighth of its readings, which is left for calibrating it


def check_cycle(window: int, refit_every: int) -> None:
    require_whole("window", window, 64, 4000)
    require_whole("refit_every", refit_every, 2 * window, 10**12)


def make_plan(chained: bool, size: int | None, most: int, refit_every: int) -> Plan:
    fewest, most = (size, size) if size else (1, most)
    return Plan(chained, fewest, most, most_passes(chained, fewest, most) * SPARE // (SPARE - 1) + 1, refit_every)


def progress_of(fits: Fits) -> Floats:
    done = (fits.fit["filled"] + fits.fit["age"]) / (2 * fits.window.shape[1])
    return np.where(fits.sizes[:, IN_USE] > 0, 1.0, done)


def fit_whole(table: Floats, plan: Plan) -> tuple[Fits, Scratch]:
    """Fit all readings at once. The result is the best model of row 0."""
    length, channels = table.shape
    fits, scratch = Fits.allocate(1, channels, length, plan), Scratch.sized(plan.most, channels)
    fits.window[0] = table
    begin_fit(fits, 0, plan, length)
    continue_fit(fits, 0, plan, plan.pace * length, scratch)
    return fits, scratch


@inlined_kernel
def advance(fits: Fits, row: int, values: Floats, wild: bool, seen: int, plan: Plan, scratch: Scratch) -> bool:
    """Do a reading's share of the round. Return whether a new model has come into use."""
    fit, length = fits.fit[row], fits.window.shape[1]
    if fit.filled < length:
        if not wild:
            for c in range(len(values)):
                fits.window[row, fit.filled, c] = values[c]
            fit.filled += 1
            if fit.filled == length:
                begin_fit(fits, row, plan, seen)
        return False
    fit.age += 1
    if fit.stage != DONE:
        continue_fit(fits, row, plan, plan.pace, scratch)
    adopted = bool(fit.age == length)
    if adopted:
        copy_model(fits, row, BEST, IN_USE)
    if fit.age >= plan.refit_every - length:
        fit.filled = fit.age = 0
    return adopted


@inlined_kernel
def start_over(fits: Fits, row: int) -> None:
    """Drop a model that no longer holds. Half the window is kept, so that the next one knows the old readings too."""
    fit, window = fits.fit[row], fits.window[row]
    kept = len(window) // 2
    newest = fit.filled if fit.filled >= kept else len(window)
    for t in range(kept):
        for c in range(window.shape[1]):
            window[t, c] = window[newest - kept + t, c]
    fits.sizes[row, IN_USE], fit.filled, fit.age, fit.stage = 0, kept, 0, DONE
