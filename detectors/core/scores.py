"""What a detector takes and gives: a batch of readings in, their scores and findings out."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Record, Records, addressable, kernel

EVENT_EVP = 0.95
LARGEST_VALUE = 1e100  # sums of squares of anything smaller stay finite
FINDINGS_PER_READING = 2


class Kind(IntEnum):
    OUTLIER = 0
    CHANGE_POINT = 1
    STUCK = 2


class Aspect(IntEnum):
    """What was unusual. It says what a finding's `before` and `after` measure."""

    VALUE = 0  # the expected value, and the reading
    LEVEL = 1  # the mean
    SPREAD = 2  # the standard deviation
    DYNAMICS = 3  # the correlation of one reading with the next
    RELATION = 4  # what the other channels imply, and the reading
    SEASON = 5  # what is usual at this time of the day or week, and the level now
    REGIME = 6  # the means of two hidden regimes
    PATTERN = 7  # the model as a whole: neither is given
    DWELL = 8  # how long it stays at one level, in seconds
    PERIOD = 9  # how long a turn of its cycle takes, in seconds


# Those whose `before` and `after` are not in the sensor's unit.
UNITLESS = (Aspect.DYNAMICS, Aspect.DWELL, Aspect.PERIOD)

FINDING = np.dtype(
    [
        ("reading", np.int64),  # index in the batch of the reading that raised it
        ("kind", np.int64),
        ("aspect", np.int64),
        ("channel", np.int64),  # the one most to blame
        ("episode", np.int64),  # any number that the findings of one incident share, and later incidents do not
        ("onset", np.float64),
        ("p_value", np.float64),
        ("before", np.float64),
        ("after", np.float64),
        ("is_habit", np.int64),  # whether such things now count as normal, and will not be reported again
    ]
)


class Batch(NamedTuple):
    """Readings of many series, each in order. Equal times are normal, and after a wrong timestamp time steps back."""

    rows: Integers  # (n,) each reading's row of state
    times: Floats  # (n,) Unix seconds
    values: Floats  # (n, channels) NaN where absent, else within ±LARGEST_VALUE. No reading is wholly absent
    bands: bool = False  # whether every reading needs `expected`, `low` and `high`, or only those with a finding


class Scores(NamedTuple):
    """A detector's verdicts on a batch. NaN stands for what it cannot give."""

    evp: Floats  # (n,) NaN during warm-up
    expected: Floats  # (n, channels) in the sensor's unit, as are `low` and `high`
    low: Floats
    high: Floats
    share: Floats  # (n, channels) of the blame, for readings with a finding
    slots: Records  # room for findings, filled by `add_finding`
    used: Integers  # (1,) slots filled

    @classmethod
    def blank(cls, batch: Batch) -> "Scores":
        count = len(batch.rows)
        expected, low, high, share = np.full((4, *batch.values.shape), np.nan)
        slots = addressable(np.empty(FINDINGS_PER_READING * count, FINDING))
        return cls(np.full(count, np.nan), expected, low, high, share, slots, np.zeros(1, np.int64))

    @property
    def findings(self) -> Records:
        return self.slots[: self.used[0]]


@kernel
def add_finding(batch: Batch, scores: Scores, reading: int, kind: Kind, aspect: Aspect, episode: int) -> Record:
    """Raise a finding that begins at this reading, and return it for the caller to fill in."""
    finding = scores.slots[scores.used[0]]
    scores.used[0] += 1
    finding.reading = reading
    finding.kind = kind.value
    finding.aspect = aspect.value
    finding.channel = finding.is_habit = 0
    finding.episode = episode
    finding.onset = batch.times[reading]
    finding.p_value = finding.before = finding.after = np.nan
    return finding
