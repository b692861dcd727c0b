"""What a worker knows about each series beyond its stored state."""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Records

REFUSED = -1  # in place of a series number
NO_TABLE = -1
SAVED = np.iinfo(np.int64).max  # in place of an offset
BLOCK = 256  # series

LEDGER = np.dtype(
    [
        ("table", np.int64),
        ("row", np.int64),
        ("included", np.int64),  # the last offset that its restored snapshot includes
        ("unsaved_since", np.int64),  # the first offset that its last snapshot lacks
        ("silent_after", np.float64),  # 0: learned
        ("expire_after", np.float64),
    ]
)


class Deadlines(NamedTuple):
    """When each series is next due to have sent something."""

    timing: Records
    ledger: Records
    block_due: Floats  # no series in a block is due before this, so most blocks need no look
    next_due: Floats  # (1,) nor is any series at all
