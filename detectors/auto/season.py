"""A channel's daily profile, its weekly corrections, and whether they forecast better than a constant."""

import math
from typing import Any

import numpy as np

from detectors.auto import constants
from detectors.core.compiled import Record, inlined_kernel, kernel
from detectors.core.local_time import DAY

_SLOTS_PER_HOUR, _SLOTS, _HOURS = int(3600 // constants.SLOT), int(DAY // constants.SLOT), 7 * 24
_UNSEEN = 0.0  # a learned entry is nudged off it

# What every reading touches.
SEASON = np.dtype(
    [
        ("slot", np.float64),  # counted from 1970
        ("total", np.float64),  # of the readings in this slot
        ("count", np.float64),
        ("usual", np.float64),  # the profile here, or NaN where there is none that helps
        ("age", np.float64),  # readings since the means below started afresh
        ("short", np.float64),  # mean departure from the profile
        ("offset", np.float64),  # the same over a day: a lasting change of level
        ("renewed", np.int32),  # whether the departures seen so far were from a profile that knew no weeks
        ("had_weeks", np.int32),
    ]
)

PROFILE = np.dtype(
    [
        ("born", np.float64),  # the first slot
        ("origin", np.float64),  # entries are measured from it, in the channel's unit
        ("average", np.float32),
        ("slots", np.float32),  # learned
        ("judged", np.float32),  # slots that tested the profile
        ("flat_error", np.float32),
        ("daily_error", np.float32),
        ("weekly_error", np.float32),
        ("hour_total", np.float32),  # of this hour's departures from the daily profile
        ("hour_count", np.float32),
        ("daily", np.float32, (_SLOTS,)),
        ("weekly", np.uint16, (_HOURS,)),  # the upper halves of float32s: three digits do for a correction
    ]
)


@inlined_kernel
def departure(season: Record, profile: Record, value: float, slot: float, unit: float, interval: float) -> float:
    """Learn a reading, and return how far recent readings are from the profile: 0 if it is not in use."""
    if slot != season.slot or season.count == 0:
        _turn_slot(season, profile, value, slot, unit, interval)
    season.total += value
    season.count += 1
    if math.isnan(season.usual):
        return 0.0
    season.age += 1
    residual, youth = value - season.usual, 1 / season.age
    season.short += max(youth, 1 / constants.SEASON_MEMORY) * (residual - season.short)
    season.offset += max(youth, min(1 / 24, interval / DAY)) * (residual - season.offset)
    return float(season.short - season.offset)


@kernel
def restart_season(season: Record, level: float) -> None:
    """Measure the level afresh, and keep the readings before it out of this slot."""
    season.age = 0.0
    if season.count > 0 and not math.isnan(season.usual):
        season.total, season.count = level, 1.0


@kernel
def usual_in(profile: Record, slot: float, unit: float) -> float:
    """Return the profile's value, or NaN for a time of day that it has not seen."""
    daily = profile.daily[int(slot % _SLOTS)]
    if daily == _UNSEEN:
        return np.nan
    weekly = _weekly(profile, _hour(slot)) if _has_weeks(profile) else 0.0
    return float(profile.origin + unit * (np.float64(daily) + weekly))


@kernel
def _turn_slot(season: Record, profile: Record, value: float, slot: float, unit: float, interval: float) -> None:
    if season.count == 0:
        profile.born, profile.origin = slot, value
    else:
        # As in Holt-Winters, the level moves the whole profile, so that a step does not become part of its shape.
        profile.origin += season.offset
        season.short, season.offset = season.short - season.offset, 0.0
        days = max(season.slot - profile.born, 0.0) // _SLOTS
        mean = min(max((season.total / season.count - profile.origin) / unit, -1e30), 1e30)
        _learn_slot(profile, int(season.slot % _SLOTS), _hour(season.slot), mean, days, interval)
        if _hour(slot) != _hour(season.slot) and profile.hour_count > 0:
            _learn_hour(profile, _hour(season.slot), days // 7)
    season.slot, season.total, season.count = slot, 0.0, 0.0
    if not season.had_weeks and _has_weeks(profile):
        season.renewed = season.had_weeks = 1
    helps = min(profile.daily_error, profile.weekly_error) < constants.USEFUL_ERROR * profile.flat_error
    season.usual = usual_in(profile, slot, unit) if helps and abs(slot - profile.born) > 1.5 * _SLOTS else np.nan


@kernel
def _learn_slot(profile: Record, slot: int, hour: int, mean: float, days: float, interval: float) -> None:
    week = 7 * max(1.0, min(_SLOTS, DAY / interval))  # slots that get a reading
    profile.slots = min(profile.slots + 1, max(week / 2, 1.0))
    profile.average += (mean - profile.average) / profile.slots
    if profile.daily[slot] == _UNSEEN:
        profile.daily[slot] = _seen(mean)
        return
    residual = mean - profile.daily[slot]
    profile.judged = min(profile.judged + 1, week)
    profile.flat_error += (abs(mean - profile.average) - profile.flat_error) / profile.judged
    profile.daily_error += (abs(residual) - profile.daily_error) / profile.judged
    profile.weekly_error += (abs(residual - _weekly(profile, hour)) - profile.weekly_error) / profile.judged
    profile.hour_total += residual
    profile.hour_count += 1
    profile.daily[slot] = _seen(profile.daily[slot] + max(constants.DAILY_GAIN, 1 / (days + 1)) * residual)


@kernel
def _learn_hour(profile: Record, hour: int, weeks: float) -> None:
    known, residual = _weekly(profile, hour), profile.hour_total / profile.hour_count
    gain = 1.0 if known == _UNSEEN else max(constants.WEEKLY_GAIN, 1 / (weeks + 1))
    profile.weekly[hour] = halved(np.float32(_seen(known + gain * (residual - known))).view(np.uint32))
    profile.hour_total = profile.hour_count = 0.0


@inlined_kernel
def halved(bits: Any) -> Any:
    """Round the bits of a float32, or of an array of them, to their upper half."""
    return (bits + 0x8000) >> 16


@inlined_kernel
def _weekly(profile: Record, hour: int) -> float:
    return float(np.uint32(int(profile.weekly[hour]) << 16).view(np.float32))


@inlined_kernel
def _has_weeks(profile: Record) -> bool:
    return bool(profile.weekly_error < constants.WEEKLY_USEFUL_ERROR * profile.daily_error)


@inlined_kernel
def _hour(slot: float) -> int:
    return int(slot // _SLOTS_PER_HOUR % _HOURS)


@inlined_kernel
def _seen(entry: float) -> float:
    return entry if abs(entry) > 1e-30 else 1e-30
