"""One reading's way through the detector: the exact test z² ~ d (n+1)/(n−d) F(d, n−d), then learning."""

import math

from detectors.core.budget import evp_of, tick
from detectors.core.compiled import Floats, inlined_kernel, kernel
from detectors.core.scores import Batch, Scores
from detectors.f_distribution import ratio_limit, ratio_tail
from detectors.gaussian.divergence import gaussian_divergence
from detectors.gaussian.moments import forget, measure, tally
from detectors.gaussian.state import FRESH, IN_USE, GaussianState, Scratch
from detectors.novelty import Novelty, Threshold, holds_spike, is_wild, rate_of, report_outlier, set_band


@kernel
def step_batch(
    state: GaussianState, batch: Batch, scores: Scores, threshold: Threshold, run_in: int, scratch: Scratch
) -> None:
    for reading in range(len(batch.rows)):
        row, values = batch.rows[reading], batch.values[reading]
        tick(state.clock[row], batch.times[reading])
        state.watch[row].seen += 1
        tallies, scatter = state.tallies[row, IN_USE], state.scatter[row, IN_USE]
        square, degrees, count = measure(tallies, scatter, values, run_in, scratch)
        if count:
            rate, freedom = rate_of(state.clock[row], threshold), float(count - degrees)
            p_value = ratio_tail(square / (count + 1), float(degrees), freedom)
            scores.evp[reading] = evp_of(p_value, rate)
            if batch.bands or p_value <= rate:
                limit = (count + 1) * ratio_limit(rate, float(degrees), freedom)
                for c in range(len(values)):
                    set_band(scores, reading, c, scratch.mean[c], math.sqrt(limit * scratch.covariance[c, c]))
            if p_value <= rate and report_outlier(state.watch[row], batch, scores, reading, p_value):
                state.learned[row] = 0
                for c in range(len(values)):
                    _restart(state, row, c, False)
            elif is_wild(p_value, rate):
                continue
        _learn(state, row, values, scratch.deviations)
        for c in range(len(values)):
            channel = tallies[c]
            ending = channel.count == run_in and math.isnan(scratch.mean[c]) and not channel.retried
            if ending and holds_spike(run_in, channel.mean, scatter[c, c], channel.lowest, channel.highest):
                _restart(state, row, c, True)


@inlined_kernel
def _learn(state: GaussianState, row: int, values: Floats, deviations: Floats) -> None:
    tallies, scatter, window = state.tallies[row], state.scatter[row], state.window[row]
    for kept in range(len(tallies)):
        tally(tallies[kept], scatter[kept], values, 1, deviations)
    state.learned[row] += 1
    if len(window) == 0:
        return
    oldest = window[state.learned[row] % len(window)]
    if state.learned[row] > len(window):
        tally(tallies[IN_USE], scatter[IN_USE], oldest, -1, deviations)
    for c in range(len(values)):
        oldest[c] = values[c]
    if state.learned[row] % len(window) == 0:
        for c in range(len(values)):
            tallies[IN_USE, c].count, tallies[IN_USE, c].mean = tallies[FRESH, c].count, tallies[FRESH, c].mean
            tallies[FRESH, c].count = 0
            for j in range(c + 1):
                scatter[IN_USE, c, j], scatter[FRESH, c, j] = scatter[FRESH, c, j], 0.0


@inlined_kernel
def _restart(state: GaussianState, row: int, c: int, retried: bool) -> None:
    for kept in range(state.tallies.shape[1]):
        forget(state.tallies[row, kept], state.scatter[row, kept], c)
    state.tallies[row, IN_USE, c].retried = retried
    for position in range(state.window.shape[1]):
        state.window[row, position, c] = math.nan


@kernel
def assess_all(state: GaussianState, training: Floats, readings: Floats, novelty: Novelty, scratch: Scratch) -> None:
    tallies, scatter = state.tallies[0, IN_USE], state.scatter[0, IN_USE]
    for i in range(len(training)):
        tally(tallies, scatter, training[i], 1, scratch.deviations)
    for i in range(len(readings)):
        square, degrees, count = measure(tallies, scatter, readings[i], len(training), scratch)
        novelty.squared_distance[i] = square
        novelty.divergence[i] = gaussian_divergence(count, square, degrees)
        novelty.p_value[i] = ratio_tail(square / (count + 1), float(degrees), float(count - degrees))
