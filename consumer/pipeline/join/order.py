"""The one order in which the readings of several sources are joined, whatever the speed at which each was read.

Of the sources' next readings, take those that reached Kafka within `PATIENCE` of the first, and of these the earliest
in event time. So a backlog is put in order of event time, yet a source that was late is waited for no longer than it
would have been live.
"""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, kernel

PATIENCE = 10.0  # seconds. Stored state depends on it


class Queues(NamedTuple):
    """Each source's waiting readings, and after them one more entry: the least that its later ones can have."""

    stamps: Floats
    arrivals: Floats
    heads: Integers  # each source's next entry
    ends: Integers  # and its last, which is no reading


@kernel
def merge(queues: Queues, order: Integers) -> int:
    """Write the source of each next reading, for as long as no reading still to come could go first. Count them."""
    stamps, arrivals, heads, ends = queues
    for count in range(len(order)):
        first = np.inf
        for source in range(len(heads)):
            if heads[source] < ends[source]:
                first = min(first, arrivals[heads[source]])
        chosen, stamp = -1, np.inf
        for source in range(len(heads)):
            head = heads[source]
            if arrivals[head] <= first + PATIENCE and stamps[head] < stamp:
                chosen, stamp = source, stamps[head]
        if chosen < 0 or heads[chosen] == ends[chosen]:
            return count
        for source in range(len(heads)):
            if arrivals[heads[source]] + PATIENCE < arrivals[heads[chosen]]:
                return count
        order[count] = chosen
        heads[chosen] += 1
    return len(order)
