"""Equation 6 of Vrba's paper: the share of (weight, α) pairs for which |Δh| exceeds α times its recent mean."""

import math

import numpy as np

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import EVENT_EVP, Batch, Scores
from detectors.nlms.filter import adapt
from detectors.nlms.restart import restart_outdated
from detectors.nlms.state import NlmsState, Scratch, Settings
from detectors.nlms.verdict import conclude

RECENT = np.dtype([("count", np.int64), ("total", np.float64)])  # increments ever learned, and the window's sum

_SMALLEST, _LARGEST = 1e-12, 1e30  # an increment below the first is rounding, and the second fits single precision


@kernel
def step_batch(
    state: NlmsState,
    batch: Batch,
    scores: Scores,
    settings: Settings,
    scratch: Scratch,
    alphas: Floats,
    threshold: float,
) -> None:
    for reading in range(len(batch.rows)):
        row = batch.rows[reading]
        for target in range(len(scratch.opinions)):
            opinion, recent = scratch.opinions[target], state.summaries[row, target]
            if adapt(state, row, target, batch.values[reading], settings, scratch):
                _judge(recent, state.windows.shape[3], scratch.increments, alphas, opinion)
                if settings.published_rule:
                    opinion.evp = _evp(opinion.statistic, threshold)
                for i in range(len(recent)):
                    if not math.isnan(scratch.increments[i]):
                        _learn(recent[i], state.windows[row, target, i], opinion.kept * scratch.increments[i])
        conclude(state, batch, scores, reading, settings, scratch)
        restart_outdated(state, row)


@inlined_kernel
def _judge(recent: Records, window: int, increments: Floats, alphas: Floats, opinion: Record) -> None:
    """The entropy has few values and a ceiling, so a budget takes its limit for ever more, evenly spaced α.

    That is the increments' mean ratio to their recent means, but for a constant.
    """
    ratios = exceeded = weights = 0.0
    for i in range(len(recent)):
        if recent[i].count >= window and not math.isnan(increments[i]):
            ratio = min(increments[i], _LARGEST) / max(recent[i].total / window, _SMALLEST)
            ratios += ratio
            weights += 1
            for alpha in alphas:
                exceeded += ratio > alpha
    if weights:
        opinion.score, opinion.statistic = ratios / weights, exceeded / (weights * max(len(alphas), 1))


@inlined_kernel
def _evp(entropy: float, threshold: float) -> float:
    if entropy < threshold:
        return EVENT_EVP * entropy / threshold
    return EVENT_EVP + (1 - EVENT_EVP) * (entropy - threshold)


@inlined_kernel
def _learn(recent: Record, window: Records, size: float) -> None:
    slot = recent.count % len(window)
    if recent.count >= len(window):
        recent.total -= window[slot]
    window[slot] = min(size, _LARGEST)
    recent.total += window[slot]
    recent.count += 1
    if slot == len(window) - 1:  # a running sum keeps the rounding error of every large number that passed through
        recent.total = 0.0
        for kept in window:
            recent.total += kept
