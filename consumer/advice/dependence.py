"""How much one field says about another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import Floats, Integers

EXPLAINS = 0.5  # of a channel's variance: more than it leaves


def within_groups(values: Floats, groups: Integers) -> Floats:
    """Return each value less its group's mean."""
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    residuals: Floats = values - means[groups]
    return residuals


def explained(values: Floats, groups: Integers) -> float:
    """Return the share of the variance that lies between the groups: the correlation ratio, squared."""
    lowest, highest = np.percentile(values, [1, 99])
    values = values.clip(lowest, highest)  # or one error code would be all the variance
    return float(1 - within_groups(values, groups).var() / values.var()) if lowest < highest else 0.0


def changes(states: NDArray[Any]) -> int:
    return int(np.count_nonzero(states[1:] != states[:-1]))
