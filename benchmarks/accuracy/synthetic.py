"""Whether a detector keeps quiet on healthy sensors, and catches known faults."""

from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.contenders import Alert, Contender, Series
from benchmarks.accuracy.signals import FAULTS, HABITS, HEALTHY, Fault
from detectors.core.compiled import Floats
from detectors.core.detector import WEEK

FAST = "white noise at 1 Hz"
HEALTHY_KINDS = (*HEALTHY, FAST)
LEAST_CAUGHT = 0.85

_SENSORS, _READINGS = 20, 13_000
_SETTLED = 3000  # readings after which the budget must hold
_RUNS = 40


class FalseAlarms(NamedTuple):
    settling: int
    settled: int
    limit: int  # of the settled ones: twice the budget
    settling_limit: int

    @property
    def holds(self) -> bool:
        return self.settled <= self.limit and self.settling <= self.settling_limit


def false_alarms(contender: Contender, kind: str, seed: int) -> FalseAlarms:
    """Count the alerts of twenty healthy sensors of one kind."""
    rng = np.random.default_rng([seed, HEALTHY_KINDS.index(kind)])
    make, interval = (HEALTHY["white noise"], 1) if kind == FAST else (HEALTHY[kind], 60)
    sensors = [as_sensor(rng, make(rng, _READINGS), interval) for _ in range(_SENSORS)]
    rows = [alert.row for sensor in sensors for alert in contender(sensor, WEEK)]
    settling = sum(row < _SETTLED for row in rows)
    # At 1 Hz the budget comes to a third of an alert, which chance alone can triple.
    limit = {"constant": 0, FAST: 3}.get(kind, round(2 * _SENSORS * (_READINGS - _SETTLED) * interval / WEEK))
    return FalseAlarms(settling, len(rows) - settling, limit, (6 if kind in HABITS else 2) * _SENSORS)


def share_caught(contender: Contender, kind: str, seed: int) -> float:
    """Return the share of forty runs in which one kind of fault is caught."""
    rng, fault = np.random.default_rng([seed, list(FAULTS).index(kind)]), FAULTS[kind]
    sensors = [as_sensor(rng, fault.make(rng, fault.at + 500, fault.at), 60) for _ in range(_RUNS)]
    return sum(_is_caught(fault, contender(sensor, WEEK)) for sensor in sensors) / _RUNS


def _is_caught(fault: Fault, alerts: list[Alert]) -> bool:
    """The right alert came in time, with at most two others, and a spike was not called a change."""
    after = [alert for alert in alerts if alert.row >= fault.at]
    if fault.kind == "outlier" and any(alert.kind != "outlier" for alert in after):
        return False
    found = all(any(_answers(alert, fault, fault.at + gap) for alert in after) for gap in fault.repeats)
    return found and len(after) <= len(fault.repeats) + 2


def _answers(alert: Alert, fault: Fault, start: int) -> bool:
    has_onset = fault.onset_within is None or abs(alert.onset - start) <= fault.onset_within
    return start <= alert.row <= start + fault.within and fault.kind in (None, alert.kind) and has_onset


def as_sensor(rng: np.random.Generator, values: Floats, interval: int) -> Series:
    """Give a signal timestamps, and an arbitrary unit and zero."""
    times = 1_700_006_400.0 + interval * np.arange(len(values))
    return Series(times, (values.reshape(len(values), -1) + rng.uniform(-1000, 1000)) * 10 ** rng.uniform(-3, 3))
