"""Follows the most likely state, and decides when its change is an event.

The filter's own probabilities never get near a budget's rate, since a regime may end at any reading. So
each state also has a CUSUM of its log-likelihood ratio against the regime that was last reported. While
that regime lasts, a CUSUM exceeds x at no more than exp(−x) of the readings.
"""

import math

import numpy as np

from detectors.components.model import observe, predict, separation
from detectors.components.state import Model, Scratch
from detectors.core.compiled import Floats, Record, Records, inlined_kernel
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding

_SETTLING = 20  # readings in which a new model finds the present regime, and reports none

CHAIN = np.dtype(
    [
        ("held", np.int64),  # the regime last reported
        ("leader", np.int64),  # the most likely state
        ("stay", np.int64),  # readings for which it has led
        ("settling", np.int64),  # readings left
    ]
)
RIVAL = np.dtype([("evidence", np.float64), ("onset", np.float64)])  # a state's CUSUM, and when it left zero


@inlined_kernel
def begin_chain(chain: Record, belief: Floats, size: int) -> None:
    chain.held = chain.leader = chain.stay = 0
    chain.settling = _SETTLING
    for k in range(size):
        belief[k] = 1 / size


@inlined_kernel
def follow(model: Model, chain: Record, belief: Floats, rivals: Records, time: float, scratch: Scratch) -> float:
    """Filter the reading last weighed. Return the p-value of the leader's evidence against the held regime."""
    size, leader = len(model.components), 0
    predict(model, belief, scratch.weights)
    observe(size, scratch.weights, scratch.logs, belief)
    for k in range(size):
        if rivals[k].evidence == 0:
            rivals[k].onset = time
        rivals[k].evidence = max(rivals[k].evidence + scratch.logs[k] - scratch.logs[chain.held], 0.0)
        if belief[k] > belief[leader]:
            leader = k
    chain.stay = chain.stay + 1 if leader == chain.leader else 1
    chain.leader = leader
    if chain.settling:
        chain.settling -= 1
        _hold_leader(chain, rivals)
    elif leader == chain.held and chain.stay > 1:
        for k in range(size):  # a visit too short to report must not count towards the next
            if belief[k] < model.transitions[leader, k]:
                rivals[k].evidence = 0.0
    return 1.0 if leader == chain.held else min((size - 1) * math.exp(-rivals[leader].evidence), 1.0)


@inlined_kernel
def report_change(
    model: Model, chain: Record, rivals: Records, batch: Batch, scores: Scores, reading: int, episode: int
) -> Record:
    """Raise a change point, blaming each channel by how far its mean and its spread moved."""
    old, new, shares = chain.held, chain.leader, scores.share[reading]
    culprit, total, spread = 0, 0.0, False
    for c in range(len(shares)):
        shares[c] = 0.0
        first, second = model.covariances[old, c, c], model.covariances[new, c, c]
        if first > 0 and second > 0 and not math.isnan(batch.values[reading, c]):
            by_mean, by_spread = separation(model.means[new, c] - model.means[old, c], first, second)
            shares[c] = by_mean + by_spread
            if total == 0 or shares[c] > shares[culprit] * (1 + 1e-6):
                culprit, spread = c, by_mean < min(by_spread, 0.1)
            total += shares[c]
    for c in range(len(shares)):
        shares[c] = shares[c] / total if total else 0.0
    finding = add_finding(batch, scores, reading, Kind.CHANGE_POINT, Aspect.REGIME, episode)
    finding.channel, finding.onset = culprit, min(rivals[new].onset, finding.onset)
    finding.before, finding.after = model.means[old, culprit], model.means[new, culprit]
    if spread:
        finding.aspect = Aspect.SPREAD.value
        finding.before = math.sqrt(model.covariances[old, culprit, culprit])
        finding.after = math.sqrt(model.covariances[new, culprit, culprit])
    _hold_leader(chain, rivals)
    return finding


@inlined_kernel
def _hold_leader(chain: Record, rivals: Records) -> None:
    chain.held = chain.leader
    for k in range(len(rivals)):
        rivals[k].evidence = 0.0
