"""Which cohort each series belongs to, and its moves from one to another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from consumer.config.rule import Rule
from consumer.model.readings import MOST_CHANNELS, Channels, Readings
from consumer.pipeline.cohort import Cohort
from consumer.pipeline.model import Groups
from consumer.pipeline.record import Learned
from consumer.pipeline.register import NO_COHORT, Register
from detectors.core.compiled import Flags, Integers


class Cohorts:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._ledger = register.ledger
        self._cohorts: dict[int, Cohort] = {}
        self._numbers: dict[tuple[int, Groups], int] = {}  # by the rule's id: a cohort keeps its rule alive
        self._next_number = count()

    def split(self, series: Integers) -> Iterator[tuple[Cohort, Integers, Integers]]:
        """Yield each cohort, the positions in `series` of its members, and their rows."""
        rows = self._ledger["row"][series]
        for number, positions in _positions_by(self._ledger["cohort"][series]):
            if number != NO_COHORT:
                yield self._cohorts[number], positions, rows[positions]

    def in_rounds(self, readings: Readings, series: Integers, pending: Integers) -> Iterator[Integers]:
        """Yield the pending readings in parts, such that each fits its series' cohort when it is yielded.

        A series moves when a reading is its first or brings a new channel. Its earlier readings
        must be scored before that, or the outcome would depend on where batches end.
        """
        while len(misfits := pending[self._brings_channels(readings, series, pending)]):
            movers, earliest = np.unique(series[misfits], return_index=True)
            moves_at = misfits[earliest]
            mover_of = np.searchsorted(movers, series[pending]).clip(max=len(movers) - 1)
            waits = (movers[mover_of] == series[pending]) & (pending >= moves_at[mover_of])
            yield pending[~waits]
            shapes = [readings.shapes[shape] for shape in readings.shape_of[moves_at].tolist()]
            self._widen(movers, shapes)
            pending = pending[waits]
        yield pending

    def save(self, series: Integers) -> dict[int, Learned]:
        learned: dict[int, Learned] = {}
        for cohort, positions, rows in self.split(series):
            learned.update(zip(series[positions].tolist(), cohort.save(rows), strict=True))
        return learned

    def load(self, learned: Mapping[int, Learned]) -> int:
        """House series that have no cohort under their present rules. Return how many lost a model's state."""
        for number, saved in learned.items():
            self._house(number, saved.groups)
        series = np.fromiter(learned, np.int64, len(learned))
        return sum(
            cohort.load(rows, [learned[number] for number in series[positions].tolist()])
            for cohort, positions, rows in self.split(series)
        )

    def evict(self, series: Integers) -> None:
        for cohort, _, rows in self.split(series):
            cohort.release(rows)
            if not len(cohort):
                del self._cohorts[self._numbers.pop((id(cohort.rule), cohort.groups))]
        self._ledger["cohort"][series] = NO_COHORT

    def _brings_channels(self, readings: Readings, series: Integers, pending: Integers) -> Flags:
        brings = np.zeros(len(pending), np.bool_)
        shapes = len(readings.shapes)
        for pair, positions in _positions_by(
            self._ledger["cohort"][series[pending]] * shapes + readings.shape_of[pending]
        ):
            number, shape = divmod(pair, shapes)
            if number == NO_COHORT or self._cohorts[number].lacks(readings.shapes[shape]):
                brings[positions] = True
        return brings

    def _widen(self, series: Integers, shapes: list[Channels]) -> None:
        learned = self.save(series)
        newcomers: defaultdict[Channels, list[int]] = defaultdict(list)
        for number, shape in zip(series.tolist(), shapes, strict=True):
            if number in learned:
                learned[number].groups += (self._cohorts[self._ledger["cohort"][number]].lacks(shape),)
            else:
                newcomers[shape].append(number)
        self.evict(series)
        self.load(learned)
        for shape, numbers in newcomers.items():
            groups = (tuple(sorted(set(shape))[:MOST_CHANNELS]),)
            for number in numbers:
                self._house(number, groups)

    def _house(self, series: int, groups: Groups) -> None:
        number = self._number_of(self._register.rules[series], groups)
        self._ledger["cohort"][series], self._ledger["row"][series] = number, self._cohorts[number].add()

    def _number_of(self, rule: Rule, groups: Groups) -> int:
        if (number := self._numbers.get((id(rule), groups))) is None:
            number = self._numbers[id(rule), groups] = next(self._next_number)
            self._cohorts[number] = Cohort(rule, groups)
        return number


def _positions_by(labels: Integers) -> Iterator[tuple[int, Integers]]:
    """Yield each label with its positions, in their order."""
    if not len(labels):
        return
    if labels.min() == labels.max():
        yield int(labels[0]), np.arange(len(labels))
        return
    order = np.argsort(labels, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[positions[0]]), positions
