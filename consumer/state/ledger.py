"""What a worker knows about each series beyond its stored state."""

import numpy as np

REFUSED = -1  # in place of a series number
NO_TABLE = -1
SAVED = np.iinfo(np.int64).max  # in place of an offset

LEDGER = np.dtype(
    [
        ("table", np.int64),
        ("row", np.int64),
        ("included", np.int64),  # the last offset that its restored snapshot includes
        ("unsaved_since", np.int64),  # the first offset that its last snapshot lacks
        ("silent_after", np.float64),  # 0: learned
        ("expire_after", np.float64),
        ("undo_in", np.int64),  # readings until its next undo point
    ]
)
