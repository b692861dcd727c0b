"""Announces a machine that has parted from its group, and takes what the group has in common out of its signal.

The comparison itself needs the series of all tables, so the pipeline has it made just before this stage.
"""

from typing import NamedTuple

import numpy as np

from consumer.config.health import Health
from consumer.config.rule import Rule
from consumer.config.signal import matches
from consumer.model import events
from consumer.model.status import SeriesStatus
from consumer.stages.core.conditions import CLEAR, CONDITION, Announcer, Change, Changes, move_to
from consumer.stages.core.events import Cause, channel_of
from consumer.stages.core.frame import Frame, Outputs, Raised
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.core.compiled import Floats, Integers, Records, kernel
from detectors.core.summary import Quantity
from detectors.peers.state import ENTRY, TERMS

_DIRECTIONS = {"up": 1, "down": -1, "both": 0}
_BUDGET_SHARE = 1 / 4
_NAMED = 3  # channels in a summary
_PARTING = np.dtype([*CONDITION.descr, ("blamed", "<i8")])  # part of the stored format


class Seat(NamedTuple):
    """One way in which a channel is compared. One that the context explains has two."""

    position: int
    form: str
    is_own: bool  # whether on what the machine's own model leaves, which is exact but takes a reference to learn


class Peers(Stage):
    name = "peers"
    kinds = ("unlike_peers", "cleared")
    section = model_section(name)
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return rule.peers is not None

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        rule, columns = layout.rule, layout.columns
        health = rule.health if isinstance(rule.health, Health) else Health()
        self.watched = [at for at, each in enumerate(columns) if each.modelled and each.period is None]
        explained = [at for at in self.watched if columns[at].explained]
        self.seats = (
            *(Seat(at, columns[at].form, is_own=False) for at in self.watched),
            *(Seat(at, columns[at].form, is_own=True) for at in explained),
        )
        self.group = rule.peers or ""
        self.on_curves = [self.watched.index(at) for at in explained]  # seats that the group's curves explain
        self.axes = [at for at, name in enumerate(layout.names) if any(matches(name, each) for each in rule.context)]
        self.reference = health.as_new()
        own_budget = min((each.false_alarm_every for each in rule.detectors), default=health.false_alarm_every)
        budget = (health.false_alarm_every if rule.health else own_budget) * len(self.seats) / _BUDGET_SHARE
        shared = (*self.reference, budget, _DIRECTIONS[rule.direction], rule.min_deviation)
        self.terms = np.array([(*shared, columns[at].explained, is_own) for at, _, is_own in self.seats], TERMS)
        self._announcer = Announcer(self.name, "unlike_peers", rule)
        self._partings = np.zeros(1, _PARTING)
        self.state = ModelState([Model(settings_identity(self.name, rule.peers), (self._partings,))], learns=False)

    def entries(self, frame: Frame) -> Records:
        """Return the frame by reading and seat, for the comparison."""
        entries, (shift, scale) = np.zeros((len(frame.rows), len(self.seats)), ENTRY), frame.split_signal()
        positions, first_own = [seat.position for seat in self.seats], len(self.watched)
        values = frame.values[:, positions]
        entries["time"], entries["raw"], entries["value"] = frame.times[:, None], values, values
        entries["value"][:, first_own:] -= shift[:, positions[first_own:]]
        entries["signal"], entries["scale"] = frame.signal[:, positions], scale[:, positions]
        entries["signal"][:, first_own:] = np.nan
        return entries

    def process(self, frame: Frame, out: Outputs) -> None:
        if (entries := frame.comparison) is None:
            return
        (shift, scale), signal = frame.split_signal(), entries["signal"][:, : len(self.watched)]
        shift[:, self.watched] += np.nan_to_num((frame.signal[:, self.watched] - signal) * scale[:, self.watched])
        frame.signal[:, self.watched] = signal
        changes = Changes.with_room(len(entries))
        _follow(self._partings, frame.rows, entries, np.array([seat.position for seat in self.seats]), changes)
        for change, cause in self._announcer.wanted(changes, frame):
            out.raised.append(self._event(change, cause, entries[change.reading]))

    def forget_alerts(self, rows: Integers) -> None:
        self._partings["level"][rows] = CLEAR

    def describe(self, row: int, status: SeriesStatus) -> None:
        parting = self._partings[row]
        status.conditions += self._announcer.status(parting, self.layout.columns[parting["blamed"]].name)

    def concern(self, rows: Integers) -> Floats:
        return self._announcer.levels(self._partings)[rows].astype(np.float64)

    def _event(self, change: Change, cause: Cause, entries: Records) -> Raised:
        group, worst = self.group, entries[entries["excess"].argmax()]
        blamed: dict[int, tuple[float, float, float]] = {}  # by position, the worst first
        for seat in np.argsort(-entries["excess"], kind="stable").tolist() if change.level != CLEAR else ():
            raw, away, excess = entries[["raw", "away", "excess"]][seat].item()
            if excess >= min(1.0, worst["excess"]):
                blamed.setdefault(self.seats[seat].position, (raw, away, excess**2))
        columns, total = self.layout.columns, sum(weight for _, _, weight in blamed.values()) or 1.0
        moves = [
            f"{columns[at].title} is {Quantity(columns[at].title, columns[at].unit).spell(float(f'{abs(away):.3g}'))} "
            f"{'higher' if away > 0 else 'lower'}"
            for at, (_, away, _) in list(blamed.items())[:_NAMED]
        ]
        return self._announcer.event(
            change,
            cause,
            self.name,
            summary=f"{', '.join(moves)} than its peers in {group} imply"
            if moves
            else f"the machine is like its peers in {group} again",
            channels=[
                channel_of(columns[at], raw, raw - away, np.nan, np.nan, weight / total)
                for at, (raw, away, weight) in blamed.items()
            ],
            peers=events.Peers(group, int(worst["compared"])),
        )


@kernel
def _follow(partings: Records, rows: Integers, entries: Records, positions: Integers, changes: Changes) -> None:
    """An incident only ever grows worse, until it ends."""
    for reading, row in enumerate(rows):
        parting, last = partings[row], entries[reading, entries.shape[1] - 1]
        if last.member < 0 or 0 < last.stage < parting.level or last.stage == parting.level:
            continue
        worst = 0
        for seat in range(entries.shape[1]):
            worst = seat if entries[reading, seat].excess > entries[reading, worst].excess else worst
        parting.blamed = positions[worst]
        move_to(parting, last.stage, entries[reading, worst].calm_at, changes, reading, 0)
