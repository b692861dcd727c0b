"""A whole fit, which can stop after any step and go on later.

A chain's size is chosen by cross-validation, and a mixture's by the Bayesian information criterion.
Several starts are searched, and the best is polished. A chain tries all of it twice: seeded from single readings,
which tell levels apart, and from stretches, which tell spreads apart.
"""

import math

from detectors.components.em import FOLDS, expect, maximise, start_sums
from detectors.components.model import copy_model
from detectors.components.seeding import seed_random, seed_trial
from detectors.components.state import BEST, DONE, IN_USE, POLISHING, SEARCHING, TRIAL, VALIDATING, Fits, Plan, Scratch
from detectors.components.window import prepare_channel
from detectors.core.compiled import Record, inlined_kernel, kernel

_STARTS = 4  # of a mixture
_CHAIN_TRIALS = 2 * FOLDS  # folds or starts
_STRETCH = 8  # readings
_ITERATIONS, _POLISHING_ITERATIONS = 15, 50  # at most
_CONVERGED = 1e-6  # gain in log-likelihood per row, for polishing
_ROUGHLY_CONVERGED = 1e-4
_MARGIN = 0.02  # held-out log-likelihood per row that another state must gain
_SHORTFALL = 1e6  # the penalty for each reading that a component lacks


def most_passes(chained: bool, fewest: int, most: int) -> int:
    """Return how many passes through the window a fit can take."""
    sizes = most - fewest + 1
    if not chained:
        return sizes * _STARTS * _ITERATIONS + _POLISHING_ITERATIONS
    validating = sizes * _CHAIN_TRIALS * (2 * _ITERATIONS + 1) if sizes > 1 else 0
    return validating + 2 * (_CHAIN_TRIALS * _ITERATIONS + _POLISHING_ITERATIONS)


@kernel
def begin_fit(fits: Fits, row: int, plan: Plan, seed: int) -> None:
    """Begin on a full window. The fit follows the model in use, if there is one and the same channels vary."""
    fit, window = fits.fit[row], fits.window[row]
    fit.follows, fit.degrees = fits.sizes[row, IN_USE] > 0, 0
    for c in range(window.shape[1]):
        channel = fits.channels[row, c]
        varied = channel.variance > 0
        prepare_channel(window[:, c], channel)
        fit.degrees += channel.variance > 0
        came_or_went = math.isnan(window[0, c]) != math.isnan(fits.means[row, IN_USE, 0, c])
        if came_or_went or (channel.variance > 0 and not varied):
            fit.follows = False
    seed_random(fit, seed)
    fit.size, fit.trial, fit.iteration, fit.cursor, fit.held_out, fit.best = plan.fewest, 0, 0, 0, 0.0, -math.inf
    fit.stage = VALIDATING if plan.chained and plan.fewest < plan.most else SEARCHING
    if fit.follows:
        fit.stage = POLISHING
        copy_model(fits, row, IN_USE, TRIAL)


@kernel
def continue_fit(fits: Fits, row: int, plan: Plan, steps: int, scratch: Scratch) -> None:
    fit, length = fits.fit[row], fits.window.shape[1]
    while steps > 0 and fit.stage != DONE:
        scoring = fit.stage == VALIDATING and fit.iteration == _ITERATIONS
        if fit.cursor == 0:
            if fit.iteration == 0 and fit.stage != POLISHING:
                seed_trial(fits, row, _STRETCH if plan.chained and fit.trial >= FOLDS else 1)
            start_sums(fits, row)
            fit.previous, fit.likelihood = fit.likelihood, 0.0
        end = 2 * length if plan.chained and not scoring else length
        taken = min(steps, end - fit.cursor)
        expect(fits, row, fit.cursor + taken, plan.chained, scoring, scratch)
        steps -= taken
        if fit.cursor < end:
            break
        fit.cursor = 0
        if scoring:
            _end_fold(fits, row, plan)
            continue
        maximise(fits, row)
        if _count_iteration(fit, length):
            _end_iterations(fits, row, plan)


@inlined_kernel
def _count_iteration(fit: Record, length: int) -> bool:
    """Return whether it was the last."""
    fit.iteration += 1
    most, enough = (_POLISHING_ITERATIONS, _CONVERGED) if fit.stage == POLISHING else (_ITERATIONS, _ROUGHLY_CONVERGED)
    return bool(fit.iteration == most or (fit.iteration > 1 and abs(fit.likelihood - fit.previous) < enough * length))


@inlined_kernel
def _end_iterations(fits: Fits, row: int, plan: Plan) -> None:
    fit = fits.fit[row]
    if fit.stage == VALIDATING:
        fit.iteration = _ITERATIONS  # the next pass scores the fold
    elif fit.stage == SEARCHING:
        _end_start(fits, row, plan)
    else:
        copy_model(fits, row, TRIAL, BEST)
        fit.stage = DONE


@inlined_kernel
def _end_fold(fits: Fits, row: int, plan: Plan) -> None:
    fit = fits.fit[row]
    fit.held_out += fit.likelihood - _penalty(fits, row, plan)
    fit.trial, fit.iteration = fit.trial + 1, 0
    if fit.trial == FOLDS:
        fit.held_out_before, fit.held_out = fit.held_out, 0.0
    if fit.trial < _CHAIN_TRIALS:
        return
    score = max(fit.held_out, fit.held_out_before)
    better = fit.size == plan.fewest or score > fit.best + _MARGIN * fits.window.shape[1]
    if better and fit.size < plan.most:
        fit.size, fit.best = fit.size + 1, score
    else:
        fit.stage, fit.size, fit.best = SEARCHING, fit.size if better else fit.size - 1, -math.inf
    fit.trial, fit.held_out = 0, 0.0


@inlined_kernel
def _end_start(fits: Fits, row: int, plan: Plan) -> None:
    fit = fits.fit[row]
    parameters = fit.size * (fit.degrees + 1) * (fit.degrees + 2) / 2
    score = fit.likelihood - parameters * math.log(fits.window.shape[1]) / 2 - _penalty(fits, row, plan)
    if score > fit.best + 1e-3:  # rounding must not decide a tie
        fit.best = score
        copy_model(fits, row, TRIAL, BEST)
    fit.trial, fit.iteration = fit.trial + 1, 0
    if fit.trial < (_CHAIN_TRIALS if plan.chained else _STARTS) and fit.size > 1:
        return
    fit.trial = 0
    if not plan.chained and fit.size < plan.most:
        fit.size += 1
    else:
        fit.stage = POLISHING
        copy_model(fits, row, BEST, TRIAL)


@inlined_kernel
def _penalty(fits: Fits, row: int, plan: Plan) -> float:
    """Count against components of few readings, whose likelihood is boundless and whose tails would excuse anything."""
    needed = fits.fit[row].degrees + (2 if plan.fewest == plan.most else 8)
    shortfall = 0.0
    for k in range(fits.sizes[row, TRIAL]):
        shortfall += math.ceil(max(needed - 0.5 - fits.components[row, TRIAL, k].count, 0.0))
    return _SHORTFALL * shortfall
