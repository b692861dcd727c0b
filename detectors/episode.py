"""Makes one incident of the flagged readings that follow each other closely."""

import math

import numpy as np

from detectors.core.compiled import Record, inlined_kernel
from detectors.core.scores import EVENT_EVP

ALMOST_EVENT = 0.949  # the EVP of a flagged reading whose incident is reported already

EPISODE = np.dtype(
    [
        ("number", np.int64),
        ("flagged", np.int64),  # readings in it
        ("readings_left", np.int64),  # further unflagged readings that end it
        ("onset", np.float64),
    ]
)


@inlined_kernel
def follow_episode(episode: Record, flagged: bool, time: float, gap: int) -> int:
    """Return a flagged reading's place in its episode, from 1, and 0 for any other reading."""
    if not flagged:
        episode.readings_left = max(episode.readings_left - 1, 0)
        return 0
    if episode.readings_left == 0:
        episode.number += 1
        episode.flagged, episode.onset = 0, time
    episode.readings_left = gap
    episode.flagged += 1
    return int(episode.flagged)


@inlined_kernel
def evp_of_margin(margin: float) -> float:
    """Return an EVP for a paper's own rule, which flags a margin of 0 or more. Each unit is a factor e in rarity."""
    evp = math.exp(math.log(EVENT_EVP) * math.exp(min(-margin, 50.0)))
    return max(evp, EVENT_EVP) if margin >= 0 else min(evp, ALMOST_EVENT)
