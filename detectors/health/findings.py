"""What health takes and gives: a batch of readings in, a figure for each and the steps of incidents out."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Flags, Floats, Integers, Records
from detectors.health.state import FORECAST


class Cause(IntEnum):
    CHANNELS = 0
    CYCLE = 1  # runs or rests have become longer or shorter
    LONG_RUN = 2  # the present one
    LONG_REST = 3
    LAPSE = 4


WEAR = np.dtype(
    [
        ("reading", np.int64),
        ("stage", np.int64),  # 1 to 3, or 0 once it has cleared
        ("previous", np.int64),
        ("episode", np.int64),
        ("onset", np.float64),
        ("health", np.float64),
        ("cause", np.int64),
        ("lasted", np.float64),  # the present spell, in seconds
        ("longest", np.float64),  # of its kind in the reference
        ("forecast", FORECAST),
    ]
)

# A channel in the sensor's unit, or a spell in seconds.
MOVE = np.dtype([("before", np.float64), ("after", np.float64), ("share", np.float64)])


class HealthBatch(NamedTuple):
    rows: Integers  # (n,) each reading's row of state
    times: Floats  # (n,)
    signal: Floats  # (n, any) NaN where absent
    shift: Floats  # value = shift + scale × signal. Both have no rows if the signal is the value
    scale: Floats
    judged: Flags  # (n,) False where only the cycle may use a reading
    modes: Integers  # (n,) or empty
    running: Flags  # (n,) or empty if the cycle is not watched

    @classmethod
    def of(
        cls,
        rows: Integers,
        times: Floats,
        signal: Floats,
        shift: Floats | None = None,
        scale: Floats | None = None,
        judged: Flags | None = None,
        modes: Integers | None = None,
        running: Flags | None = None,
    ) -> "HealthBatch":
        """Fill in what is not given, with arrays of the same types, so that one compiled kernel serves all."""
        return cls(
            rows,
            times,
            signal,
            np.empty((0, 0)) if shift is None else shift,
            np.empty((0, 0)) if scale is None else scale,
            np.ones(len(rows), np.bool_) if judged is None else judged,
            np.empty(0, np.int64) if modes is None else modes,
            np.empty(0, np.bool_) if running is None else running,
        )


class Assessment(NamedTuple):
    health: Floats  # (n,) NaN until there is a reference
    slots: Records  # room for a finding at every reading
    moves: Records  # (n, d + 2) for each finding: the channels, then the run and the rest
    used: Integers  # (1,)

    @classmethod
    def blank(cls, count: int, channels: int) -> "Assessment":
        moves = np.empty((count, channels + 2), MOVE)
        return cls(np.empty(count), np.empty(count, WEAR), moves, np.zeros(1, np.int64))

    @property
    def findings(self) -> Records:
        return self.slots[: self.used[0]]
