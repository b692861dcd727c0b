"""What is remembered of a fleet.

A circle is one channel of one group, and a member is one machine's part in it. A member's value is the circle's
common part, such as the weather, plus its own position. Its home is where that position was during its reference.
"""

from typing import NamedTuple

import numpy as np

from detectors.core.compiled import Floats, Integers, Records
from detectors.health.state import ALLOWANCE

FEWEST = 3  # members: of two, neither is the odd one
SMOOTHING = 0.05  # each round's weight in a position
FIRST_ROUNDS = 3  # until a median of three has outvoted a wild first reading
RIPE_ROUNDS = 40  # until a position is as steady as it will be

# These three are part of the stored format. Lists count members from 1, so that 0 ends them.
CIRCLE = np.dtype(
    [
        ("first", "<i8"),  # of the members in the open round
        ("waiting", "<i8"),  # how many those are
        ("known", "<i8"),  # members heard in this era
        ("era", "<i8"),  # begins anew when most of them stay away
        ("interval", "<f8"),  # between a usual member's readings
        ("compared", "<i8"),  # members in the last round
        ("time", "<f8"),  # of that round
        ("span", "<f8"),  # since the one before
        ("common", "<f8"),
        ("trend", "<f8"),  # of the common part, per second
        ("slopes", "<f8"),  # the spread of its members'
        ("noise", "<f8"),  # a usual member's
        ("rounds", "<i8"),  # that the next two are the means of
        ("wander", "<f8"),  # the spread of positions around their homes
        ("pace", "<f8"),  # and that of their change in a round
        ("freedom", "<f8"),  # degrees of it in `wander`
        ("spread", "<f8"),  # `wander`, or more if the members are further apart just now
        ("centre", "<f8"),  # of the positions
        ("counted", "<i8"),  # sound members, and the sums of their positions from the centre:
        ("sum", "<f8"),
        ("squares", "<f8"),
    ]
)

MEMBER = np.dtype(
    [
        ("circle", "<i8"),
        ("machine", "<i8"),
        ("next", "<i8"),
        ("is_waiting", "<i8"),  # in the open round
        ("is_compared", "<i8"),  # in a round that it has yet to be judged on
        ("is_counted", "<i8"),  # in its circle's sums
        ("is_settled", "<i8"),  # whether its reference is over
        ("has_waited", "<i8"),  # for the reference of its context's model
        ("era", "<i8"),  # its circle's when it was last heard, plus 1
        ("start", "<f8"),  # of its reference
        ("readings", "<i8"),
        ("time", "<f8"),  # of the latest, as the next two are
        ("value", "<f8"),
        ("raw", "<f8"),
        ("pause", "<f8"),  # before it
        ("interval", "<f8"),  # the shorter of the last two pauses
        ("step", "<f8"),  # the sensor's resolution
        ("signals", "<i8"),  # how many it has had, the latest, and their resolution
        ("signal", "<f8"),
        ("signal_step", "<f8"),
        ("usual", "<f8"),  # the common part that its signal takes for granted
        ("rounds", "<i8"),
        ("last", "<f8"),  # its two latest distances from the common part
        ("before_last", "<f8"),
        ("noise", "<f8"),  # the mean size of a change between them
        ("position", "<f8"),
        ("change", "<f8"),  # of that, in the last round
        ("home", "<f8"),
        ("learned", "<i8"),  # rounds in it, and in these moments of the common part and its distance from it:
        ("common_mean", "<f8"),
        ("common_variance", "<f8"),
        ("covariance", "<f8"),
        ("wander", "<f8"),  # the variance of its position
        ("slope", "<f8"),  # by how much more than others it seems to follow the common part
        ("gain", "<f8"),  # as much of that as is believed
        ("away", "<f8"),  # from where its peers imply it should be
        ("excess", "<f8"),  # that, as a multiple of what is allowed
        ("calm_at", "<f8"),
        ("stage", "<i8"),  # 0 to 3
        ("eased", "<i8"),  # rounds in a row that were well below the limit
        ("allowance", ALLOWANCE),
    ]
)

MACHINE = np.dtype([("members_at", "<i8", (4,))])  # by stage, from 1

# One channel of one reading.
ENTRY = np.dtype(
    [
        ("member", np.int64),  # -1 if the reading is not judged
        ("terms", np.int64),
        ("time", np.float64),
        ("value", np.float64),  # less what the context explains. NaN if there is none to judge
        ("raw", np.float64),  # as it was measured
        ("signal", np.float64),  # comes back without the common part
        ("scale", np.float64),
        ("stage", np.int64),  # the rest is filled in. This is the worst of all its machine's members
        ("excess", np.float64),
        ("away", np.float64),
        ("calm_at", np.float64),
        ("compared", np.int64),
    ]
)

TERMS = np.dtype(
    [
        ("seconds", np.float64),  # of the reference
        ("readings", np.int64),
        ("false_alarm_every", np.float64),  # for one member
        ("direction", np.int64),  # 1 or -1 if only moves that way count, else 0
        ("min_deviation", np.float64),
        ("is_explained", np.int64),  # whether the signal comes from a context model
        ("waits", np.int64),  # whether the value does, so that it says little until the reference is over
    ]
)


class FleetState(NamedTuple):
    circles: Records
    members: Records
    machines: Records


class Scratch(NamedTuple):
    """Each has room for every member."""

    present: Integers
    room: Floats
