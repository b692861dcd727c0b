"""What is remembered of assets and their tags. Step n of a grid covers event times from n × every, until the next."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records

NO_TAG, NO_ROOM = -1, -2  # in place of a tag

# These three are part of the stored format.
ASSET = np.dtype(
    [
        ("every", "<f8"),
        ("grace", "<f8"),
        ("stale_after", "<f8"),
        ("first_tag", "<i8"),  # of a list that runs through `next`, in order of the channels' names
        ("width", "<i8"),  # how many of its tags are known
        ("astray", "<i8"),  # how many of them disagree with its clock
        ("is_awake", "<i8"),  # whether any step still to be closed can have a value
        ("is_young", "<i8"),  # until its first reading
        ("woke", "<f8"),
        ("step", "<f8"),  # the oldest that is open
        ("clock", "<f8"),  # the latest event time
        ("heard", "<f8"),  # its arrival
        ("last_own", "<f8"),  # the latest time of a tag that it does not share
        ("source", "<i8"),  # of its latest message
        ("offset", "<i8"),
    ]
)

SAMPLE = np.dtype([("time", "<f8"), ("value", "<f8"), ("text", "<i8")])  # text is numbered from 1

TAG = np.dtype(
    [
        ("asset", "<i8"),
        ("next", "<i8"),
        ("held", SAMPLE),  # its latest in any closed step
        ("stale_since", "<f8"),
        ("is_shared", "u1"),
        ("is_known", "u1"),  # a tag is enrolled with its batch, and known from its first reading
        ("is_astray", "u1"),
        ("is_reported", "u1"),  # as stale
    ],
    align=True,
)

CELL = np.dtype([("last", SAMPLE), ("sum", "<f8"), ("averaged", "<i4"), ("count", "<i4")])  # a tag in an open step


class Grid(NamedTuple):
    assets: Records
    due: Floats  # by asset: the arrival at which its oldest step closes, if no reading closes it first
    tags: Records
    cells: Records  # by tag, and by step in a ring
    next_due: Floats  # (1,) no asset is due before this


class Status(IntEnum):
    """Of a tag in a closed step."""

    FRESH = 0
    HELD = 1
    ABSENT = 2
    FELL_STALE = 3  # and absent
    RECOVERED = 4


ENTRY = np.dtype(
    [
        ("tag", np.int64),  # below 0 if it only moves the clock
        ("reading", np.int64),
        ("sample", SAMPLE),
        ("is_averaged", np.int64),
        ("arrival", np.float64),  # never going back
        ("source", np.int64),
        ("offset", np.int64),
    ]
)

STEP = np.dtype(
    [
        ("asset", np.int64),
        ("width", np.int64),
        ("reading", np.int64),  # before which it was closed
        ("time", np.float64),
        ("arrival", np.float64),
        ("source", np.int64),
        ("offset", np.int64),
    ]
)

VALUE = np.dtype(
    [("value", np.float64), ("text", np.int64), ("tag", np.int64), ("status", np.int64), ("since", np.float64)]
)

STEPS, VALUES, LATE, ASTRAY = range(4)


class Closed(NamedTuple):
    steps: Records
    values: Records  # `width` for each step
    counts: Integers  # by the four names above
