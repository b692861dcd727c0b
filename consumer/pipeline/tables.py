"""Which table each series belongs to, and its moves from one to another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, count

import numpy as np

from consumer.config.rule import Rule
from consumer.model.readings import MOST_CHANNELS, Channels, Groups, Readings
from consumer.pipeline.table import ModelTable
from consumer.state.ledger import NO_TABLE
from consumer.state.record import CHANNELS
from consumer.state.section import Bodies
from consumer.state.series_index import SeriesIndex
from detectors.core.compiled import Flags, Integers

_COMPARED_AT_ONCE = 4096  # readings, each channel of which takes some 100 bytes


class ModelTables:
    def __init__(self, index: SeriesIndex) -> None:
        self._index = index
        self._ledger = index.ledger
        self._tables: dict[int, ModelTable] = {}
        self._numbers: dict[tuple[int, Groups], int] = {}  # by the rule's id: a table keeps its rule alive
        self._next_number = count()

    def split(self, series: Integers) -> Iterator[tuple[ModelTable, Integers, Integers]]:
        """Yield each table, the positions in `series` of its members, and their rows."""
        rows = self._ledger["row"][series]
        for number, positions in _positions_by(self._ledger["table"][series]):
            if number != NO_TABLE:
                yield self._tables[number], positions, rows[positions]

    def in_rounds(self, readings: Readings, series: Integers, pending: Integers) -> Iterator[Integers]:
        """Yield the pending readings in parts, such that each fits its series' table when it is yielded.

        A series moves when a reading is its first or brings a new channel. Its earlier readings
        must be scored before that, or the outcome would depend on where batches end.
        """
        if not any(rule.peers for rule in self._index.config.rules):
            return self._by_series(readings, series, pending)
        stretches = (pending[start : start + _COMPARED_AT_ONCE] for start in range(0, len(pending), _COMPARED_AT_ONCE))
        return chain.from_iterable(self._in_order(readings, series, stretch) for stretch in stretches)

    def save(self, series: Integers) -> dict[int, Bodies]:
        saved: dict[int, Bodies] = {}
        for table, positions, rows in self.split(series):
            saved.update(zip(series[positions].tolist(), table.save(rows), strict=True))
        return saved

    def load(self, saved: Mapping[int, Bodies]) -> int:
        """Place series that have no table under their present rules. Return how many lost a model's state."""
        for number, bodies in saved.items():
            self._place(number, bodies[CHANNELS.name])
        series = np.fromiter(saved, np.int64, len(saved))
        return sum(
            table.load(rows, [saved[number] for number in series[positions].tolist()])
            for table, positions, rows in self.split(series)
        )

    def evict(self, series: Integers) -> None:
        for table, _, rows in self.split(series):
            if len(rows) < len(table):
                table.drop(rows)
            else:
                del self._tables[self._numbers.pop((id(table.rule), table.groups))]
        self._ledger["table"][series] = NO_TABLE

    def sizes(self, series: Integers) -> Integers:
        sizes = np.zeros(len(series), np.int64)
        for table, positions, rows in self.split(series):
            sizes[positions] = table.sizes(rows)
        return sizes

    def _in_order(self, readings: Readings, series: Integers, pending: Integers) -> Iterator[Integers]:
        """Peers depend on each other, so no reading may overtake that of another series."""
        while len(misfits := pending[self._brings_channels(readings, series, pending)]):
            is_new = self._ledger["table"][series[misfits]] == NO_TABLE
            if not is_new.any():
                yield pending[pending < misfits[0]]
                pending = pending[pending >= misfits[0]]
            moving = misfits[is_new] if is_new.any() else misfits[:1]
            movers, earliest = np.unique(series[moving], return_index=True)
            self._widen(movers, [readings.shapes[shape] for shape in readings.shape_of[moving[earliest]].tolist()])
        yield pending

    def _by_series(self, readings: Readings, series: Integers, pending: Integers) -> Iterator[Integers]:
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

    def _brings_channels(self, readings: Readings, series: Integers, pending: Integers) -> Flags:
        brings = np.zeros(len(pending), np.bool_)
        shapes = len(readings.shapes)
        for pair, positions in _positions_by(
            self._ledger["table"][series[pending]] * shapes + readings.shape_of[pending]
        ):
            number, shape = divmod(pair, shapes)
            if number == NO_TABLE or self._tables[number].lacks(readings.shapes[shape]):
                brings[positions] = True
        return brings

    def _widen(self, series: Integers, shapes: list[Channels]) -> None:
        if len(series) == 1 and self._widen_alone(int(series[0]), shapes[0]):
            return
        saved = self.save(series)
        newcomers: defaultdict[Channels, list[int]] = defaultdict(list)
        for number, shape in zip(series.tolist(), shapes, strict=True):
            if number in saved:
                saved[number][CHANNELS.name] += (self._tables[self._ledger["table"][number]].lacks(shape),)
            else:
                newcomers[shape].append(number)
        self.evict(series)
        self.load(saved)
        for shape, numbers in newcomers.items():
            groups = (tuple(sorted(set(shape))[:MOST_CHANNELS]),)
            for number in numbers:
                self._place(number, groups)

    def _widen_alone(self, series: int, shape: Channels) -> bool:
        """Widen the table itself, if no other series is in it and the wider one does not exist yet."""
        number = int(self._ledger["table"][series])
        if number == NO_TABLE or not (table := self._tables[number]).can_hand_over(self._ledger["row"][series]):
            return False
        groups = (*table.groups, table.lacks(shape))
        if (id(table.rule), groups) in self._numbers:
            return False
        self._numbers[id(table.rule), groups] = self._numbers.pop((id(table.rule), table.groups))
        self._tables[number] = table.hand_over(groups)
        return True

    def _place(self, series: int, groups: Groups) -> None:
        number = self._number_of(self._index.rules[series], groups)
        self._ledger["table"][series], self._ledger["row"][series] = number, self._tables[number].add()

    def _number_of(self, rule: Rule, groups: Groups) -> int:
        if (number := self._numbers.get((id(rule), groups))) is None:
            number = self._numbers[id(rule), groups] = next(self._next_number)
            self._tables[number] = ModelTable(rule, groups, charted=bool(self._index.config.incidents_topic))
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
