"""All that an operator can see and do. The API and `tailwatch incidents` are two doors to it."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple
from uuid import uuid4

import msgspec

from consumer.config.settings import Config
from consumer.console.board import Board, urgency
from consumer.console.fleet import Ranking
from consumer.console.floods import Flood, floods_among
from consumer.console.link import Link
from consumer.console.load import AlarmLoad, alarm_load
from consumer.console.views import Views
from consumer.errors import TailwatchError
from consumer.model.incidents import Action, Command, Incident, IncidentSummary, State, already_closed, unknown
from consumer.model.status import SeriesStatus
from consumer.model.views import Chart, FleetWanted, MachineWanted

Selection = Literal[State, "open", "all"]

_VIEW_PATIENCE = 3.0  # seconds


class Queue(msgspec.Struct):
    """`total` is how many incidents match, besides those in the floods."""

    floods: list[Flood]
    total: int
    incidents: list[IncidentSummary]


class MachinePage(msgspec.Struct):
    """`status` and `chart` are null if no worker answered for the key."""

    key: str
    status: SeriesStatus | None
    chart: Chart | None
    incidents: list[Incident]


class Receipt(msgspec.Struct):
    """`pending` means that Kafka holds the command, and that a worker will apply it when it can."""

    incident: str
    result: Literal["applied", "pending", "unknown", "refused"]
    state: State | None = None
    message: str | None = None


class _Digest(NamedTuple):
    """What every page needs, worked out once for each change of the board."""

    basis: tuple[int, float]
    incidents: list[IncidentSummary]  # the most urgent first
    counts: Counter[State]
    floods: list[Flood]
    flood_of: dict[str, str]  # by open incident


class ControlRoom:
    """Use it inside `link.following()`."""

    def __init__(self, config: Config) -> None:
        self.group = config.group
        self.board, self._views = Board(config.group), Views(config.group)
        self.link = Link(config, self.board.on_record, self._views.on_record)
        self._latest = _Digest((0, 0.0), [], Counter(), [], {})
        self._lock = threading.Lock()

    def trouble(self) -> str | None:
        """Return why the view is stale, if it is."""
        self._ask_for_fleet()
        return self.link.trouble or self._views.trouble

    def counts(self) -> Counter[State]:
        return self._digest().counts

    def queue(
        self, state: Selection, wanted: slice, search: str = "", flood: str | None = None, fold: bool = False
    ) -> Queue:
        """With `fold`, each flood stands in for its incidents."""
        digest, search = self._digest(), search.casefold()
        found = digest.incidents
        if state != "all":
            found = [each for each in found if each.state == state or (state == "open" and not each.closed)]
        if search:
            found = [each for each in found if search in each.key.casefold()]
        shown = {flood} if flood else {digest.flood_of.get(each.id) for each in found} if fold else set()
        if flood or fold:
            found = [each for each in found if digest.flood_of.get(each.id) == flood]
        return Queue([each for each in digest.floods if each.id in shown], len(found), found[wanted])

    def fleet(self, search: str, wanted: slice) -> Ranking:
        if self._ask_for_fleet():
            self.link.wait_for(lambda: self._views.pages, _VIEW_PATIENCE)
        return self._views.fleet().ranked(self.queue("open", slice(None)).incidents, search, wanted)

    def machine(self, key: str, topic: str | None) -> MachinePage:
        if self._views.is_machine_due(key):
            self.link.ask(MachineWanted(group=self.group, key=key))
        self.link.wait_for(lambda: self.link.trouble or self._views.machine(key, topic), _VIEW_PATIENCE)
        view = self._views.machine(key, topic)
        ids = [each.id for each in self._digest().incidents if each.key == key and topic in (None, each.topic)]
        incidents = list(filter(None, map(self.board.incident, ids)))
        return MachinePage(key, view.status if view else None, view.chart if view else None, incidents)

    def load(self, span: float) -> AlarmLoad:
        if self._ask_for_fleet():
            self.link.wait_for(lambda: self._views.pages, _VIEW_PATIENCE)
        return alarm_load(self._digest().incidents, self._views.budget, time.time(), span)

    def act(self, ids: Sequence[str], action: Action, patience: float) -> list[Receipt]:
        """Block until workers have answered, or for `patience` seconds. Raise TailwatchError if Kafka is away."""
        if trouble := self.link.trouble:
            raise TailwatchError(f"Nothing was sent. {trouble}")
        receipts, commands = {}, []
        for id in dict.fromkeys(ids):
            incident = self.board.summary(id)
            if incident is None:
                receipts[id] = Receipt(id, "unknown", None, unknown(id))
            elif incident.closed:
                receipts[id] = Receipt(id, "refused", "closed", already_closed(id))
            else:
                receipts[id] = Receipt(id, "pending", incident.state, _pending(id))
                commands.append(_command(incident, action))
        for command, answer in zip(commands, self.link.command(commands, patience), strict=True):
            if answer:
                result: Literal["applied", "refused"] = "refused" if answer.refusal else "applied"
                receipts[command.incident] = Receipt(command.incident, result, answer.state, answer.refusal)
        return list(receipts.values())

    def _ask_for_fleet(self) -> bool:
        if is_due := not self.link.trouble and self._views.is_fleet_due():
            self.link.ask(FleetWanted(group=self.group))
        return is_due

    def _digest(self) -> _Digest:
        with self._lock:
            if (basis := (self.board.version, self._views.budget)) != self._latest.basis:
                incidents = self.board.summaries()
                floods = list(floods_among(incidents, budget=basis[1]))[::-1]
                flood_of = {each.id: flood.id for flood, members in floods for each in members}
                counts: Counter[State] = Counter(each.state for each in incidents)
                self._latest = _Digest(
                    basis, sorted(incidents, key=urgency), counts, [each for each, _ in floods], flood_of
                )
            return self._latest


def _command(incident: IncidentSummary, action: Action) -> Command:
    return Command(
        group=incident.group,
        incident=incident.id,
        topic=incident.topic,
        partition=incident.partition,
        key=incident.key,
        action=msgspec.structs.replace(action, id=uuid4().hex),
    )


def _pending(id: str) -> str:
    return f"No worker has answered for incident {id} yet. Kafka holds the command, and it will be applied once."
