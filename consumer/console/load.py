"""How much the incidents ask of an operator."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

import msgspec
import numpy as np

from consumer.model.incidents import Cause, IncidentSummary, moment

_HOUR = 3600.0
_OPERATOR_LIMIT = 6.0  # alarms an hour, after ISA-18.2
_BARS, _NOISIEST = 24, 10


class NoisyMachine(msgspec.Struct):
    key: str
    topic: str
    incidents: int
    events: int
    false_alarms: int


class AlarmLoad(msgspec.Struct, kw_only=True):
    """Rates are in incidents an hour."""

    rate: float
    budget: float  # that a healthy fleet of this size may raise
    operator_limit: float = _OPERATOR_LIMIT
    since: datetime
    step: float  # seconds, of each of the rates
    rates: list[float]
    causes: dict[Cause, int]
    noisiest: list[NoisyMachine]


def alarm_load(incidents: Iterable[IncidentSummary], budget: float, now: float, span: float) -> AlarmLoad:
    """The last step is the one that holds `now`. `budget` is in false alarms a second."""
    step = span / _BARS
    start = (now // step + 1 - _BARS) * step
    since = moment(start)
    active = [each for each in incidents if each.updated >= since]
    opened = [min(each.opened.timestamp(), now) for each in active if each.opened >= since]
    counts, _ = np.histogram(opened, _BARS, (start, start + span))
    return AlarmLoad(
        rate=len(opened) * _HOUR / (now - start),
        budget=budget * _HOUR,
        since=since,
        step=step,
        rates=(counts * _HOUR / step).tolist(),
        causes=Counter(each.cause for each in active if each.cause),
        noisiest=_noisiest(active),
    )


def _noisiest(incidents: list[IncidentSummary]) -> list[NoisyMachine]:
    machines: dict[tuple[str, str], NoisyMachine] = {}
    for each in incidents:
        machine = machines.setdefault((each.key, each.topic), NoisyMachine(each.key, each.topic, 0, 0, 0))
        machine.incidents += 1
        machine.events += each.event_count
        machine.false_alarms += each.cause == "false-alarm"
    return sorted(machines.values(), key=lambda each: (-each.incidents, -each.events, each.key))[:_NOISIEST]
