"""A tail probability for a score that has none, from the highest scores that the same series gave before.

Scores are gathered in blocks that double in length, and judged by the last complete one. Its peaks'
excesses over a threshold are taken as exponential. With their mean unknown, the next excess has a
Lomax distribution, which is as much wider as the peaks are few.
"""

import numpy as np

from detectors.core.compiled import Record, inlined_kernel

PEAKS = 20
FIRST_BLOCK = 2 * PEAKS  # clusters
_DOUBLINGS = 6
_FARTHEST_PEAK = 10.0  # median excesses. One beyond it was a fault, and must not hide the next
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
def tail_probability(history: Record, score: float) -> float:
    """Return how often per reading a score this high is due, or 1 if it is below the peaks."""
    if score <= history.threshold:
        return 1.0
    return float(history.frequency * (1 + (score - history.threshold) / history.excess) ** -float(PEAKS))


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
def _close_block(history: Record) -> None:
    peaks = history.peaks
    farthest = _FARTHEST_PEAK * (peaks[PEAKS // 2] - peaks[PEAKS])
    excess = 0.0
    for place in range(PEAKS):
        excess += min(peaks[place] - peaks[PEAKS], farthest)
    history.threshold, history.excess = peaks[PEAKS], max(excess, PEAKS * _LEAST_EXCESS)
    history.frequency = PEAKS / history.count
    history.blocks += 1
    history.count = 0
