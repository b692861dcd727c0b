"""Every machine, from the pages that the workers last sent."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import islice

import msgspec
import numpy as np

from consumer.model.events import SEVERITIES, Severity
from consumer.model.incidents import IncidentSummary, moment
from consumer.model.readings import key_text
from consumer.model.status import STATES
from consumer.model.views import FleetPage

_LEVELS: tuple[Severity | None, ...] = (None, *SEVERITIES)
_COLUMNS = {"states": "i1", "levels": "i1", "health": "<f4", "latest": "<f8"}


class Machine(msgspec.Struct):
    key: str
    topic: str
    state: str
    severity: Severity | None  # of its worst condition or its open incident
    health: float | None
    last_reading: datetime
    incident: IncidentSummary | None


class Ranking(msgspec.Struct):
    """`counts` are of the whole fleet, by state and by severity. `total` is how many match."""

    counts: dict[str, int]
    total: int
    machines: list[Machine]


class Fleet:
    """It never changes. New pages make a new one."""

    def __init__(self, pages: Sequence[FleetPage]) -> None:
        self._pages = pages
        self._page_of = np.repeat(np.arange(len(pages)), [len(page.keys) for page in pages])
        self._keys = [key_text(key) for page in pages for key in page.keys]
        self._folded = [key.casefold() for key in self._keys]
        self._alphabetical = np.argsort(sorted(range(len(self._keys)), key=self._folded.__getitem__))
        self._states, self._levels, self._health, self._latest = (
            np.frombuffer(b"".join(getattr(page, name) for page in pages), kind) for name, kind in _COLUMNS.items()
        )
        self._rows: dict[tuple[str, int], dict[str, int]] = {}
        rows = enumerate(self._keys)
        for page in pages:
            known = self._rows.setdefault((page.topic, page.partition), {})
            known.update((key, row) for row, key in islice(rows, len(page.keys)))

    def ranked(self, open_incidents: Iterable[IncidentSummary], search: str, wanted: slice) -> Ranking:
        """Worst first. A lone outlier, which is `info`, counts for less than poor health."""
        incidents = {
            row: each
            for each in open_incidents
            if (row := self._rows.get((each.topic, each.partition), {}).get(each.key)) is not None
        }
        levels, affected = self._levels.copy(), list(incidents)
        levels[affected] = np.maximum(levels[affected], [_LEVELS.index(each.severity) for each in incidents.values()])
        health = np.nan_to_num(self._health, nan=1.0).round(2)
        order = np.lexsort(
            (self._alphabetical, -levels, self._states != STATES.index("silent"), health, -levels.clip(1))
        )
        if search := search.casefold():
            order = order[np.array([search in key for key in self._folded], np.bool_)[order]]
        counts = dict(zip(STATES, np.bincount(self._states, minlength=len(STATES)).tolist(), strict=True))
        counts |= zip(SEVERITIES, np.bincount(levels, minlength=len(_LEVELS))[1:].tolist(), strict=True)
        machines = [self._machine(row, _LEVELS[levels[row]], incidents) for row in order[wanted].tolist()]
        return Ranking(counts, len(order), machines)

    def _machine(self, row: int, severity: Severity | None, incidents: Mapping[int, IncidentSummary]) -> Machine:
        health = float(self._health[row])
        return Machine(
            key=self._keys[row],
            topic=self._pages[self._page_of[row]].topic,
            state=STATES[self._states[row]],
            severity=severity,
            health=None if math.isnan(health) else round(health, 3),
            last_reading=moment(float(self._latest[row])),
            incident=incidents.get(row),
        )


def check_page(page: FleetPage) -> None:
    """Raise ValueError for one that would spoil the whole fleet."""
    if any(len(getattr(page, name)) != len(page.keys) * np.dtype(kind).itemsize for name, kind in _COLUMNS.items()):
        raise ValueError("its columns differ in length")
    if max(page.states, default=0) >= len(STATES) or max(page.levels, default=0) >= len(_LEVELS):
        raise ValueError("it has a state or a severity that this release does not know")
