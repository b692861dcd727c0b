"""One iteration of expectation maximisation, in steps of a row. For a chain it is Baum and Welch's.

A mixture takes one pass through the window. A chain takes one forward and one back.
"""

import math

from detectors.components.model import observe, predict, refactor, weigh
from detectors.components.state import IN_USE, SUMS, TRIAL, VALIDATING, Fits, Model, Scratch, model_of
from detectors.core.compiled import Floats, Record, inlined_kernel, kernel

FOLDS = 3
_BLOCKS = 12  # so that a long regime is not held out whole
_UNSEEN_MOVE = 0.01  # counted for every transition, so that none is impossible
_EMPTY = 1e-6  # a component's count
_LEAST_MEMORY = 10  # readings, beyond one per channel, that a refit credits to a component's past


@kernel
def start_sums(fits: Fits, row: int) -> None:
    """Empty the sums. A fit that follows the model in use counts that model's readings too, at half their weight."""
    fit, size = fits.fit[row], fits.sizes[row, TRIAL]
    fits.sizes[row, SUMS] = size
    sums, trial, past = model_of(fits, row, SUMS), model_of(fits, row, TRIAL), model_of(fits, row, IN_USE)
    for k in range(size):
        count = max(past.components[k].count / 2, fit.degrees + _LEAST_MEMORY) if fit.follows else 0.0
        sums.components[k].count = count
        for j in range(size):
            sums.transitions[k, j] = _UNSEEN_MOVE + count * past.transitions[k, j]
        for c in range(sums.means.shape[1]):
            shift = past.means[k, c] - trial.means[k, c] if fit.follows else 0.0
            sums.means[k, c] = count * shift
            for j in range(c + 1):
                sums.covariances[k, c, j] = count * past.covariances[k, c, j] + shift * sums.means[k, j]


@kernel
def expect(fits: Fits, row: int, stop: int, chained: bool, scoring: bool, scratch: Scratch) -> None:
    """Take the E step's cursor to `stop`. When scoring a fold, the likelihood is that of its rows alone."""
    fit, window, beliefs = fits.fit[row], fits.window[row], fits.beliefs[row]
    trial, sums, prior = model_of(fits, row, TRIAL), model_of(fits, row, SUMS), scratch.weights
    size, length = len(trial.components), len(window)
    for t in range(fit.cursor, min(stop, length)):
        belief = beliefs[t if chained else 0]
        if chained and t:
            predict(trial, beliefs[t - 1], prior)
        else:
            for k in range(size):
                prior[k] = 1 / size if chained else trial.components[k].count / length
        held_out = _is_held_out(fit, t, length)
        if held_out and not scoring:
            for k in range(size):
                belief[k] = prior[k]
            continue
        weigh(trial, window[t], scratch)
        evidence = observe(size, prior, scratch.logs, belief)
        if held_out == scoring:
            fit.likelihood += evidence
        if not chained:
            _gather(trial, sums, window[t], belief, scratch.residuals)
    for cursor in range(max(fit.cursor, length), stop):
        t = 2 * length - 1 - cursor
        if t + 1 < length:
            _smooth(trial, sums, beliefs[t], beliefs[t + 1], prior)
        if not _is_held_out(fit, t, length):
            _gather(trial, sums, window[t], beliefs[t], scratch.residuals)
    fit.cursor = stop


@inlined_kernel
def _is_held_out(fit: Record, t: int, length: int) -> bool:
    """Each round of blocks is dealt from the next fold on, or a cycle as long as a round would lose a whole regime."""
    block = t * _BLOCKS // length
    return bool(fit.stage == VALIDATING and (block + block // FOLDS) % FOLDS == fit.trial % FOLDS)


@inlined_kernel
def _smooth(trial: Model, sums: Model, belief: Floats, later: Floats, gains: Floats) -> None:
    """Turn a belief given the past into one given the whole window, and count the transitions that follow it."""
    size = len(trial.components)
    predict(trial, belief, gains)
    for j in range(size):
        gains[j] = later[j] / gains[j]
    for i in range(size):
        total = 0.0
        for j in range(size):
            move = belief[i] * trial.transitions[i, j] * gains[j]
            sums.transitions[i, j] += move
            total += move
        belief[i] = total


@inlined_kernel
def _gather(trial: Model, sums: Model, values: Floats, belief: Floats, deviations: Floats) -> None:
    for k in range(len(trial.components)):
        if belief[k] > 1e-12:
            sums.components[k].count += belief[k]
            for c in range(len(values)):
                deviations[c] = values[c] - trial.means[k, c]
                weighted = belief[k] * deviations[c]
                sums.means[k, c] += weighted
                for j in range(c + 1):
                    sums.covariances[k, c, j] += weighted * deviations[j]


@kernel
def maximise(fits: Fits, row: int) -> None:
    trial, sums, channels = model_of(fits, row, TRIAL), model_of(fits, row, SUMS), fits.channels[row]
    size = len(trial.components)
    for k in range(size):
        moves = 0.0
        for j in range(size):
            moves += sums.transitions[k, j]
        for j in range(size):
            trial.transitions[k, j] = sums.transitions[k, j] / moves
        count = trial.components[k].count = max(sums.components[k].count, _EMPTY)
        if count == _EMPTY:
            continue
        for c in range(len(channels)):
            shift = sums.means[k, c] / count
            trial.means[k, c] += shift
            for j in range(c + 1):
                covariance = (sums.covariances[k, c, j] - shift * sums.means[k, j]) / count
                trial.covariances[k, c, j] = 0.0 if math.isnan(covariance) else covariance
            trial.covariances[k, c, c] = max(trial.covariances[k, c, c], channels[c].floor)
        refactor(trial, k)
