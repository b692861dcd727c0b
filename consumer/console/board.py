"""The incidents, as their topic now has them."""

import heapq
import threading

import msgspec

from consumer.model.events import SEVERITIES
from consumer.model.incidents import Incident, IncidentSummary

_MOST_CLOSED = 50_000  # the latest. The topic has more

_SUMMARY, _WHOLE = msgspec.json.Decoder(IncidentSummary), msgspec.json.Decoder(Incident)
_URGENCY = {"unacknowledged": 0, "acknowledged": 1, "shelved": 2, "closed": 3}


class Board:
    """One thread writes, and any may read. Events and actions stay as JSON until somebody asks, which saves memory."""

    def __init__(self, group: str) -> None:
        self.version = 0  # rises with every change
        self._group = group
        self._incidents: dict[str, tuple[IncidentSummary, bytes]] = {}
        self._closings: list[tuple[float, str]] = []  # a heap
        self._lock = threading.Lock()

    def on_record(self, key: bytes, record: bytes | None) -> None:
        summary = _SUMMARY.decode(record) if record else None
        with self._lock:
            self.version += 1
            if not (record and summary):
                self._incidents.pop(key.decode(), None)
            elif summary.group == self._group:
                self._incidents[summary.id] = summary, record
                if summary.closed:
                    heapq.heappush(self._closings, (summary.closed.timestamp(), summary.id))
                if len(self._closings) > _MOST_CLOSED:
                    self._incidents.pop(heapq.heappop(self._closings)[1], None)

    def summary(self, id: str) -> IncidentSummary | None:
        found = self._incidents.get(id)
        return found[0] if found else None

    def incident(self, id: str) -> Incident | None:
        found = self._incidents.get(id)
        return _WHOLE.decode(found[1]) if found else None

    def summaries(self) -> list[IncidentSummary]:
        with self._lock:
            return [summary for summary, _ in self._incidents.values()]


def urgency(incident: IncidentSummary) -> tuple[int, int, float]:
    """The order of the queue: unseen before seen, then the gravest, then the newest."""
    gravity = 0 if incident.closed else SEVERITIES.index(incident.severity)
    return _URGENCY[incident.state], -gravity, -(incident.closed or incident.opened).timestamp()
