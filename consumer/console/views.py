"""What the workers have shown lately, and when to ask them again. Nobody is asked while nobody looks."""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field

import msgspec

from consumer.console.fleet import Fleet, check_page
from consumer.model.partition_id import PartitionId
from consumer.model.views import FleetPage, MachineView

_SOONEST = 2.0  # seconds between two asks for the fleet
_SERIES_A_SECOND = 5000  # a large fleet is asked for less often, so that its pages stay a trickle
_LATE, _GONE = 3, 50  # asks in a row that a partition has left unanswered
_MACHINE_EVERY, _MACHINE_STALE = 0.5, 10.0  # seconds
_MOST_MACHINES = 50

_VIEW = msgspec.msgpack.Decoder(FleetPage | MachineView)


@dataclass(slots=True)
class _Share:
    """One partition's part of the fleet."""

    pages: list[FleetPage] = field(default_factory=list)
    arriving: list[FleetPage] = field(default_factory=list)
    unanswered: int = 0


@dataclass(slots=True)
class _Watch:
    asked: float = -_MACHINE_STALE
    views: dict[PartitionId, tuple[float, MachineView]] = field(default_factory=dict)  # each with when it came


class Views:
    """One thread writes, and any may read."""

    def __init__(self, group: str) -> None:
        self._group = group
        self._shares: dict[PartitionId, _Share] = {}
        self._fleet: Fleet | None = None
        self._next_ask, self._asks = 0.0, 0
        self._watches: OrderedDict[str, _Watch] = OrderedDict()
        self._lock = threading.RLock()

    @property
    def pages(self) -> list[FleetPage]:
        with self._lock:
            return [page for share in self._shares.values() for page in share.pages]

    @property
    def budget(self) -> float:
        """False alarms a second."""
        return sum(page.budget for page in self.pages)

    @property
    def trouble(self) -> str | None:
        with self._lock:
            late = sum(share.unanswered >= _LATE for share in self._shares.values())
            if late == len(self._shares):
                return "No worker answers." if late or self._asks >= _LATE else None
            return f"No worker answers for {late} of {len(self._shares)} partitions." if late else None

    def on_record(self, _key: bytes, record: bytes | None) -> None:
        view = _VIEW.decode(record or b"")
        if view.group != self._group:
            return
        source = PartitionId(view.topic, view.partition)
        with self._lock:
            if isinstance(view, FleetPage):
                self._on_page(self._shares.setdefault(source, _Share()), view)
            elif watch := self._watches.get(view.status.key):
                watch.views[source] = time.monotonic(), view

    def fleet(self) -> Fleet:
        with self._lock:
            self._fleet = self._fleet or Fleet(self.pages)
            return self._fleet

    def machine(self, key: str, topic: str | None) -> MachineView | None:
        """Of several series with this key, return the one that reported last."""
        with self._lock:
            oldest = time.monotonic() - _MACHINE_STALE
            seen = self._watches.get(key, _Watch()).views.values()
            views = [view for when, view in seen if when > oldest and topic in (None, view.topic)]
        return max(views, key=lambda view: view.status.last_timestamp or "", default=None)

    def is_fleet_due(self) -> bool:
        """If so, the caller must ask for it."""
        with self._lock:
            if (now := time.monotonic()) < self._next_ask:
                return False
            self._asks += 1
            self._next_ask = now + max(_SOONEST, sum(len(page.keys) for page in self.pages) / _SERIES_A_SECOND)
            for share in self._shares.values():
                share.unanswered += 1
            return True

    def is_machine_due(self, key: str) -> bool:
        """If so, the caller must ask for it."""
        with self._lock:
            watch, now = self._watches.setdefault(key, _Watch()), time.monotonic()
            self._watches.move_to_end(key)
            if len(self._watches) > _MOST_MACHINES:
                self._watches.popitem(last=False)
            if is_due := now >= watch.asked + _MACHINE_EVERY:
                watch.asked = now
            return is_due

    def _on_page(self, share: _Share, page: FleetPage) -> None:
        check_page(page)
        share.arriving = [*share.arriving[: page.page], page]
        if len(share.arriving) == page.pages:
            share.pages, share.arriving, share.unanswered = share.arriving, [], 0
            # Others answer, so its topic is no longer read.
            self._shares = {source: each for source, each in self._shares.items() if each.unanswered < _GONE}
            self._fleet = None
