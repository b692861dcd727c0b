"""Finds the machines that alerted together, and what they share."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Literal

import msgspec
import numpy as np
from scipy.special import pdtrik

from consumer.model.events import SEVERITIES, Severity
from consumer.model.incidents import IncidentSummary

Aspect = Literal["key_prefix", "kind", "channel", "topic"]

# ISA-18.2: a flood begins above 10 alarms in ten minutes, and ends below 5.
_WINDOW, _BEGINS_ABOVE, _ENDS_BELOW = 600.0, 10, 5
# A large fleet passes those numbers on false alarms alone. Its bounds are these quantiles of their Poisson count.
_BEGINNING_QUANTILE, _ENDING_QUANTILE = 1 - 1e-6, 0.99
_MOST = 0.8  # of the machines, which must have something for it to be shared
_SAMPLE = 2000  # machines, from which that is told
_SEPARATOR = re.compile(r"[-_/.: ]")
_VALUE_OF: dict[Aspect, Callable[[IncidentSummary], str | None]] = {
    "kind": attrgetter("headline.kind"),
    "channel": attrgetter("headline.channel"),
    "topic": attrgetter("topic"),
}


class Trait(msgspec.Struct):
    aspect: Aspect
    value: str
    share: float


class Flood(msgspec.Struct, kw_only=True):
    id: str
    began: datetime
    severity: Severity  # the highest of those that are open
    machines: int
    open: int
    unacknowledged: int
    onset_spread: float  # seconds within which most of them began, by the machines' clocks
    shared: list[Trait]


def floods_among(incidents: Iterable[IncidentSummary], budget: float) -> Iterator[tuple[Flood, list[IncidentSummary]]]:
    """Yield each that is not yet worked off, with its open incidents. `budget` is in false alarms a second."""
    ordered = sorted(incidents, key=attrgetter("opened", "id"))
    begins_above = max(_BEGINS_ABOVE, _false_alarms(budget, _BEGINNING_QUANTILE))
    ends_below = max(_ENDS_BELOW, _false_alarms(budget, _ENDING_QUANTILE))
    for span in _spans([each.opened.timestamp() for each in ordered], begins_above, ends_below):
        members = _without_bystanders(ordered[span], begins_above)
        still_open = [each for each in members if not each.closed]
        machines = len({each.key for each in members})
        if len(still_open) > 1 and machines > begins_above:
            yield _describe(ordered[span.start].id, members, still_open, machines), still_open


def _false_alarms(budget: float, quantile: float) -> float:
    return float(pdtrik(quantile, budget * _WINDOW)) if budget > 0 else 0.0


def _spans(opened: list[float], begins_above: float, ends_below: float) -> Iterator[slice]:
    window_starts = np.searchsorted(opened, np.subtract(opened, _WINDOW), "right")
    earlier = np.arange(len(opened)) - window_starts  # in the ten minutes before each
    beginnings = np.flatnonzero(earlier + 1 > begins_above)
    endings = np.append(np.flatnonzero(earlier < ends_below), len(opened))
    end = 0
    while (next_one := np.searchsorted(beginnings, end)) < len(beginnings):
        beginning = beginnings[next_one]
        start, end = max(end, int(window_starts[beginning])), int(endings[np.searchsorted(endings, beginning, "right")])
        yield slice(start, end)


def _without_bystanders(members: list[IncidentSummary], most: float) -> list[IncidentSummary]:
    """A few that lack what the rest share have troubles of their own, which a flood must not hide or close."""
    alike = members
    for trait in _traits(_sample_of(members)):
        if trait.aspect == "key_prefix":
            alike = [each for each in alike if each.key.startswith(trait.value)]
        else:
            alike = [each for each in alike if _VALUE_OF[trait.aspect](each) == trait.value]
    return alike if len(members) - len(alike) <= most < len(alike) else members


def _sample_of(members: list[IncidentSummary]) -> list[IncidentSummary]:
    return members[:: -(-len(members) // _SAMPLE)]


def _describe(id: str, members: list[IncidentSummary], still_open: list[IncidentSummary], machines: int) -> Flood:
    sample = _sample_of(members)
    onsets = [datetime.fromisoformat(each.onset).timestamp() for each in sample]
    early, late = np.quantile(onsets, [(1 - _MOST) / 2, (1 + _MOST) / 2])
    return Flood(
        id=id,
        began=members[0].opened,
        severity=max({each.severity for each in still_open}, key=SEVERITIES.index),
        machines=machines,
        open=len(still_open),
        unacknowledged=sum(each.state == "unacknowledged" for each in still_open),
        onset_spread=float(late - early),
        shared=list(_traits(sample)),
    )


def _traits(incidents: Sequence[IncidentSummary]) -> Iterator[Trait]:
    values: dict[Aspect, Iterable[str | None]] = {
        "key_prefix": (each.key[: cut.end()] for each in incidents for cut in _SEPARATOR.finditer(each.key[:200])),
        **{aspect: map(value_of, incidents) for aspect, value_of in _VALUE_OF.items()},
    }
    for aspect, found in values.items():
        counts = Counter(filter(None, found))
        if common := [value for value, count in counts.items() if count >= _MOST * len(incidents)]:
            value = max(common, key=len)
            yield Trait(aspect, value, round(counts[value] / len(incidents), 3))
