"""Algorithm 1 of the paper: adapt the filter, judge its increments by their densities, then update those."""

import math

from detectors.core.compiled import Floats, Record, Records, inlined_kernel, kernel
from detectors.core.scores import Batch, Scores
from detectors.episode import evp_of_margin
from detectors.nlms.filter import adapt
from detectors.nlms.restart import restart_outdated
from detectors.nlms.state import NlmsState, Scratch, Settings
from detectors.nlms.verdict import conclude
from detectors.nlms_gev.gev import bin_of, fit, log_density, reduced

FIRST_FIT = 60  # increments


@kernel
def step_batch(
    state: NlmsState, batch: Batch, scores: Scores, settings: Settings, scratch: Scratch, log_zeta: float, refit: int
) -> None:
    for reading in range(len(batch.rows)):
        row = batch.rows[reading]
        for target in range(len(scratch.opinions)):
            opinion, gevs = scratch.opinions[target], state.summaries[row, target]
            if adapt(state, row, target, batch.values[reading], settings, scratch):
                seen = state.filters[row, target].seen
                if seen >= settings.scored_from:
                    opinion.score = _score(gevs, scratch.increments)
                    if settings.published_rule or len(scratch.statistics):
                        opinion.statistic = _joint_log_density(gevs, scratch.increments)
                        opinion.evp = evp_of_margin(log_zeta - opinion.statistic)
                for i in range(len(gevs)):
                    if not math.isnan(scratch.increments[i]):
                        _learn(gevs[i], state.windows[row, target, i], opinion.kept * scratch.increments[i])
                        # The weights take turns, so that a reading pays for one fit at most.
                        period = refit if gevs[i].scale > 0 else len(gevs)
                        if gevs[i].count >= FIRST_FIT and (seen + i) % period == 0:
                            fit(gevs[i])
        conclude(state, batch, scores, reading, settings, scratch)
        restart_outdated(state, row)


@inlined_kernel
def _joint_log_density(gevs: Records, increments: Floats) -> float:
    """Equation 10."""
    total = 0.0
    for i in range(len(gevs)):
        if gevs[i].scale > 0 and not math.isnan(increments[i]):
            total += log_density(gevs[i], increments[i])
    return total


@inlined_kernel
def _score(gevs: Records, increments: Floats) -> float:
    """Return the one standard increment that, given to every weight, is as far out in the joint upper tail.

    The log-density itself will not do for a budget. A fitted tail is far heavier than the increments' own,
    so it grows like their logarithm, and an exponential tail drawn through its peaks would hide any fault.
    """
    surprise = shapes = count = 0.0
    for i in range(len(gevs)):
        gev = gevs[i]
        if gev.scale > 0 and not math.isnan(increments[i]):
            shape = max(gev.shape, 0.0)  # an upper end, estimated from a sample, is soon passed
            surprise += (1 + shape) * reduced(min(max((increments[i] - gev.location) / gev.scale, 0.0), 1e30), shape)
            shapes += shape
            count += 1
    if not count:
        return math.nan
    shape, gumbel = shapes / count, surprise / (count + shapes)
    return math.expm1(min(shape * gumbel, 200.0)) / shape if shape else gumbel


@inlined_kernel
def _learn(gev: Record, window: Records, size: float) -> None:
    """Count an increment. A window without room stands for all readings."""
    b = bin_of(size)
    if len(window):
        slot = gev.count % len(window)
        if gev.count >= len(window):
            gev.histogram[window[slot]] -= 1
        window[slot] = b
    gev.histogram[b] += 1
    gev.count += 1
