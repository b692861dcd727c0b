"""A tail probability for a score that has none, from the highest scores that the same series gave before.

Scores are gathered in blocks that double in length, and judged by the last complete one. Its peaks'
excesses over a threshold are taken as exponential. With their mean unknown, the next excess has a
Lomax distribution, which is as much wider as the peaks are few.

The last block knows nothing of a refit or a change since, and one that chanced to be calm would overspend for
twice its own length. So once the present block's peaks refute it, a score must be rare by both.
"""

import numpy as np

from detectors.chi_square import chi_square_tail
from detectors.core.compiled import Record, inlined_kernel

PEAKS = 20
FIRST_BLOCK = 2 * PEAKS  # clusters
_DOUBLINGS = 6
_FARTHEST_PEAK = 10.0  # median excesses. One beyond it was a fault, and must not hide the next
_SIGNIFICANCE = 0.05
_LEAST_EXCESS = 0.05  # scores are of the order of 1, and a flat series gives only zeros

HISTORY = np.dtype(
    [
        ("blocks", np.int64),  # completed
        ("threshold", np.float64),  # of the last complete block, as are the next two
        ("excess", np.float64),  # summed over its peaks
        ("frequency", np.float64),  # peaks per reading
        ("count", np.int64),  # readings in the present block
        ("highest", np.float64),  # in the present cluster
        ("peaks", np.float64, (PEAKS + 1,)),  # the present block's highest clusters, descending
    ]
)


@inlined_kernel
def tail_probability(history: Record, score: float, cluster: int) -> float:
    """Return how often per reading a score this high is due, or 1 if it is below the peaks."""
    if score <= history.threshold:
        return 1.0
    tail = history.frequency * _lomax_tail(score - history.threshold, history.excess)
    if history.count >= FIRST_BLOCK * cluster and _refuted(history):
        above = max(score - history.peaks[PEAKS], 0.0)
        tail = max(tail, PEAKS / history.count * _lomax_tail(above, _excess(history)))
    return float(tail)


@inlined_kernel
def _refuted(history: Record) -> bool:
    """Return whether the present block has more peaks above some level than the last block's tail explains."""
    for place in range(PEAKS):
        above = history.peaks[place] - history.threshold
        if above <= 0:
            break
        due = history.count * history.frequency * _lomax_tail(above, history.excess)
        if 1 - chi_square_tail(2 * due, 2 * (place + 1)) < _SIGNIFICANCE:  # Poisson's chance of so many
            return True
    return False


@inlined_kernel
def _lomax_tail(above: float, excess: float) -> float:
    return float((1 + above / excess) ** -float(PEAKS))


@inlined_kernel
def record_score(history: Record, score: float, cluster: int) -> None:
    """Learn a score. High ones come in runs, so of each `cluster` successive readings only the highest counts."""
    history.highest = score if history.count % cluster == 0 else max(history.highest, score)
    history.count += 1
    if history.count % cluster:
        return
    clusters, peaks = history.count // cluster, history.peaks
    place = min(clusters - 1, PEAKS + 1)
    while place > 0 and peaks[place - 1] < history.highest:
        if place <= PEAKS:
            peaks[place] = peaks[place - 1]
        place -= 1
    if place <= PEAKS:
        peaks[place] = history.highest
    if clusters == FIRST_BLOCK << min(history.blocks, _DOUBLINGS):
        _close_block(history)


@inlined_kernel
def _excess(history: Record) -> float:
    """Return the summed excess of the present block's peaks."""
    peaks = history.peaks
    farthest = _FARTHEST_PEAK * (peaks[PEAKS // 2] - peaks[PEAKS])
    excess = 0.0
    for place in range(PEAKS):
        excess += min(peaks[place] - peaks[PEAKS], farthest)
    return max(excess, PEAKS * _LEAST_EXCESS)


@inlined_kernel
def _close_block(history: Record) -> None:
    history.threshold, history.excess = history.peaks[PEAKS], _excess(history)
    history.frequency = PEAKS / history.count
    history.blocks += 1
    history.count = 0
