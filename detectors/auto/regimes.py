"""The levels that a channel switches between, such as on and off: finding them, and telling which it is at."""

import math
from enum import IntEnum

import numpy as np

from detectors.auto import constants
from detectors.auto.dwell import DWELL
from detectors.core.compiled import Record, Records, inlined_kernel, kernel

_LEVEL = [
    ("level", np.float64),
    ("spread", np.float64),  # the mean absolute deviation from it
    ("step", np.float64),  # the mean absolute difference of successive readings
    ("readings", np.float32),  # 0 for an empty place
]

REGIME = np.dtype(
    [
        *_LEVEL,
        ("visits", np.float32),  # fading over a budget
        ("baseline", np.float64),  # where the channel's long mean stood when it was last here
        ("is_habit", np.int16),
        ("has_inrush", np.int16),  # whether the way here leads past its level
        ("dwell", DWELL),
    ]
)

TRACKER = np.dtype(
    [
        ("age", np.float64),  # readings, of all kinds
        ("last", np.float64),  # of the real ones
        ("current", np.int8),  # the last regime that held a reading
        ("previous", np.int8),
        ("strays", np.int16),  # readings since then, up to `LONGEST_TRANSIT`
        ("transit", np.int16),  # the most strays that a switch usually has
        ("heading", np.int8),  # strays in a row that went one way, signed
        ("is_whole", np.int8),  # whether all of the present spell has been seen
        ("since", np.float64),  # when it began
        ("lasted", np.float32),
        ("farthest", np.float64),  # of the strays, from the current level
        ("churn", np.float32),  # regimes founded lately
        ("candidate", np.dtype(_LEVEL[::-1])),  # the strays. In a regime's order, numba would take one for the other
    ]
)


class Place(IntEnum):
    """Where a reading lies."""

    HELD = 0  # in the current regime
    SWITCHED = 1  # in another
    FOUNDED = 2  # in a new one
    TRANSIT = 3  # on the way to another
    STRAY = 4


@inlined_kernel
def deviation_in(regime: Record, resolution: float) -> float:
    """Return its standard deviation, which is taken to be larger while few readings have shown it."""
    doubt = 1 + constants.BAND / regime.readings
    return float(doubt * constants.SIGMA_PER_SPREAD * regime.spread + constants.ROUNDING_SPREAD * resolution)


@inlined_kernel
def holds(regime: Record, value: float, resolution: float) -> bool:
    return bool(abs(value - regime.level) <= constants.BAND * deviation_in(regime, resolution))


@inlined_kernel
def is_jump(regime: Record, change: float, resolution: float) -> bool:
    return bool(change > constants.JUMP * max(regime.step, resolution))


@inlined_kernel
def is_still(regime: Record, resolution: float) -> bool:
    """Tell whether it mostly repeats one value, and so has nothing to forecast."""
    return bool(regime.step < constants.LIVE_ACTIVITY * resolution)


@inlined_kernel
def learn_regime(regime: Record, value: float, change: float) -> None:
    regime.readings += 1
    youth = 1 / regime.readings
    gain = max(youth, 1 / constants.SLOW_BASELINE)
    regime.level += gain * (value - regime.level)
    regime.spread += gain * (abs(value - regime.level) - regime.spread)
    regime.step += max(youth, 1 / constants.LIFETIME) * (change - regime.step)


@kernel
def separation(one: Record, other: Record, resolution: float) -> float:
    """Return the way between two levels, as a multiple of what tells regimes apart."""
    deviations = constants.SIGMA_PER_SPREAD * (one.spread + other.spread) + resolution
    needed = max(constants.APART * deviations, constants.JUMP * (one.step + other.step) / 2)
    return float(abs(one.level - other.level) / (needed + 1e-300))


@kernel
def holder_of(regimes: Records, value: float, resolution: float) -> int:
    """Return the narrowest regime that holds a value, or -1."""
    holder, narrowest = -1, np.inf
    for index in range(len(regimes)):
        regime = regimes[index]
        if regime.readings > 0 and holds(regime, value, resolution) and deviation_in(regime, resolution) < narrowest:
            holder, narrowest = index, deviation_in(regime, resolution)
    return holder


@kernel
def nearest_to(regimes: Records, value: float) -> int:
    nearest, least = 0, np.inf
    for index in range(len(regimes)):
        if regimes[index].readings > 0 and abs(value - regimes[index].level) < least:
            nearest, least = index, abs(value - regimes[index].level)
    return nearest


@kernel
def add_stray(tracker: Record, regime: Record, value: float) -> None:
    """Gather a reading that no regime holds. The first few may be on their way, and count for nothing."""
    candidate, distance, change = tracker.candidate, abs(value - regime.level), abs(value - tracker.last)
    way = 1 if value > tracker.last else -1 if value < tracker.last else 0
    tracker.heading = way * min(max(way * tracker.heading, 0) + 1, constants.FOUNDING)
    tracker.strays = min(tracker.strays + 1, constants.LONGEST_TRANSIT)
    tracker.farthest = max(tracker.farthest, distance) if tracker.strays > 1 else distance
    if tracker.strays <= constants.ARRIVING + 1:
        candidate.level, candidate.spread, candidate.step, candidate.readings = value, 0.0, 0.0, 1.0
        return
    candidate.readings = min(candidate.readings + 1, constants.SHORTEST_SPELL)
    candidate.spread += (abs(value - candidate.level) - candidate.spread) / (candidate.readings - 1)
    candidate.step += (change - candidate.step) / (candidate.readings - 1)
    candidate.level += (value - candidate.level) / candidate.readings


@inlined_kernel
def has_arrived(tracker: Record) -> bool:
    return bool(tracker.strays >= constants.FOUNDING and abs(tracker.heading) < constants.SHORTEST_SPELL)


@kernel
def is_in_transit(tracker: Record, regimes: Records, value: float) -> bool:
    """Tell whether a stray lies where switches have been seen to pass.

    An inrush is sampled at a random moment, so once one has been seen, the next may be of any height.
    """
    if tracker.strays > tracker.transit:
        return False
    origin = regimes[tracker.current].level
    for index in range(len(regimes)):
        if regimes[index].is_habit and index != tracker.current:
            way = (value - origin) / (regimes[index].level - origin)
            if way > 0 and (way <= 1 or regimes[index].has_inrush):
                return True
    return False


@kernel
def learn_transit(tracker: Record, left: Record, entered: Record, strays: int, is_new: bool, resolution: float) -> None:
    """Learn from a switch. Between habits, a fault that ends in one lengthens what is excused by only a reading."""
    beyond = tracker.farthest - abs(entered.level - left.level)
    # A new regime's strays are mostly its own readings, and say little of its band.
    band = constants.BAND * deviation_in(entered, resolution) * (constants.APART if is_new else 1)
    length = int(beyond > band) if is_new else strays
    if 0 < length < constants.LONGEST_TRANSIT:
        most = tracker.transit + 1 if left.is_habit and entered.is_habit else length
        tracker.transit = max(tracker.transit, min(length, most))
        entered.has_inrush |= beyond > band


@kernel
def found_regime(tracker: Record, regimes: Records, resolution: float) -> int:
    """Make the strays a regime in place of the least used, if they are apart from all. Return it, or -1."""
    candidate, place, least_use = tracker.candidate, -1, np.inf
    for index in range(len(regimes)):
        regime = regimes[index]
        if regime.readings > 0 and separation(regime, candidate, resolution) < 1:
            return -1
        use = regime.visits + constants.HABIT_VISITS * regime.is_habit if regime.readings > 0 else -1.0
        if index != tracker.current and use < least_use:
            place, least_use = index, use
    start_regime(regimes[place], candidate.level, candidate.spread, candidate.step, candidate.readings)
    return place


@kernel
def start_regime(regime: Record, level: float, spread: float, step: float, readings: float) -> None:
    regime.level = regime.baseline = level
    regime.spread, regime.step, regime.readings, regime.visits = spread, step, readings, 0.0
    regime.is_habit = regime.has_inrush = 0
    dwell = regime.dwell
    dwell.spells = dwell.usual = dwell.scatter = dwell.pace = dwell.shortest = dwell.longest = dwell.overdue = 0.0


@kernel
def count_visit(regimes: Records, entered: int, elapsed_budgets: float) -> None:
    fading = math.exp(-elapsed_budgets)
    for index in range(len(regimes)):
        regimes[index].visits = regimes[index].visits * fading + (index == entered)


@kernel
def count_habits(regimes: Records) -> int:
    habits = 0
    for index in range(len(regimes)):
        habits += regimes[index].is_habit
    return habits
