"""The case against one part of a bearing, which bursts build up or wear down.

Each p-value becomes a likelihood ratio whose mean is at most 1 on a sound bearing, and their logarithms feed a
cumulative sum. Noise then reaches a sum of h at most once in exp(h) bursts.
"""

import math

import numpy as np

from detectors.core.budget import HIGHEST_RATE
from detectors.core.compiled import Record
from detectors.vibration.sign import Sign

FEWEST_BURSTS = 3  # that show a part, before it is named
ABSENT_BURSTS = 12  # that do not, before it is cleared
GROWTH = 2.0  # of the strikes, from one step to the next: 6 dB

_BUDGET_SHARE = 0.1  # a part that is named sends a fitter, and the series' detectors need the rest
_POWER = 0.25  # k in the ratio k p^(k - 1), which suits p-values of about exp(-1 / k) and below
_MOST_EVIDENCE = 7.0  # from one burst, since no model of noise is true much further into its tail
_SMOOTHING = 0.25

# Part of the stored format.
CASE = np.dtype(
    [
        ("evidence", "<f8"),
        ("shown", "<i8"),  # bursts that have added to it
        ("absent", "<i8"),  # bursts since the last of those, that were quiet enough to tell
        ("hidden", "<i8"),  # and those that were too loud
        ("since", "<f8"),  # the time of the first that did
        ("bursts", "<i8"),
        ("last", "<f8"),  # the time of the latest
        ("interval", "<f8"),
        ("strikes", "<f8"),  # their RMS, smoothed over the bursts that show them
        ("first_strikes", "<f8"),  # when the part was named
        ("first_loudness", "<f8"),
        ("step", "<i8"),  # 0 until then, and one more for each `GROWTH` since
    ]
)


def weigh(case: Record, sign: Sign, time: float, false_alarm_every: float) -> None:
    """Take in one burst. The step changes only with a burst that shows the part, or falls back to 0."""
    if case["bursts"]:
        case["interval"] += (max(time - case["last"], 0.0) - case["interval"]) * max(1 / case["bursts"], _SMOOTHING)
    case["bursts"], case["last"] = case["bursts"] + 1, time
    weight = min(_log_ratio(sign.p_value), _MOST_EVIDENCE)
    if case["step"]:
        _follow(case, sign, is_shown=weight > 0)
    else:
        # A faint line is no defect: sound bearings have them too, as their elements roll through the load.
        _build(case, sign, time, _log_ratio(1.0) if sign.is_faint else weight, false_alarm_every)


def _build(case: Record, sign: Sign, time: float, weight: float, false_alarm_every: float) -> None:
    case["evidence"] = max(case["evidence"] + weight, 0.0)
    if not case["evidence"]:
        case["shown"] = 0
    elif weight > 0:
        if not case["shown"]:
            case["since"], case["strikes"] = time, sign.strikes
        case["shown"] += 1
        _smooth(case, sign)
        rate = _BUDGET_SHARE * min(max(case["interval"], 1e-3) / false_alarm_every, HIGHEST_RATE)
        if case["shown"] >= FEWEST_BURSTS and case["evidence"] >= -math.log(rate):
            case["step"], case["absent"], case["hidden"] = 1, 0, 0
            case["first_strikes"], case["first_loudness"] = case["strikes"], sign.loudness


def _follow(case: Record, sign: Sign, is_shown: bool) -> None:
    if is_shown:
        _smooth(case, sign)
        case["absent"] = case["hidden"] = 0
        case["step"] = max(case["step"], 1 + int(math.log(case["strikes"] / case["first_strikes"], GROWTH)))
    elif sign.loudness >= GROWTH * case["first_loudness"]:
        case["hidden"] += 1  # late in a failure the lines sink into a rising roar, and that is no repair
    else:
        case["absent"] += 1
        if case["absent"] >= ABSENT_BURSTS:
            case["step"] = case["evidence"] = case["shown"] = 0


def _smooth(case: Record, sign: Sign) -> None:
    case["strikes"] *= (sign.strikes / case["strikes"]) ** _SMOOTHING


def _log_ratio(p_value: float) -> float:
    return math.log(_POWER) + (_POWER - 1) * math.log(min(max(p_value, 1e-300), 1.0))
