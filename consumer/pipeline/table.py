"""Series that have the same rule and channels, and so pass through one chain in the same compiled calls."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from consumer.config.rule import Rule
from consumer.model.readings import MOST_CHANNELS, Channels, Groups
from consumer.pipeline.chain import build_chain
from consumer.stages.core.frame import Frame, Origin, Outputs
from consumer.stages.core.layout import Layout
from consumer.stages.detect import Detect
from consumer.stages.peers import Peers
from consumer.state.model_state import Identity, Model
from consumer.state.record import CHANNELS
from consumer.state.row_pool import RowPool
from consumer.state.section import Bodies
from detectors.core.compiled import Flags, Floats, Integers, kernel

_ABSENT = -1


class ModelTable:
    def __init__(
        self, rule: Rule, groups: Groups, charted: bool, inherited: Mapping[Identity, Model] | None = None
    ) -> None:
        self._charted = charted
        self.rule = rule
        self.groups = groups
        layout = replace(Layout.of(rule, groups), inherited=inherited or {})
        self.stages = build_chain(layout, charted)
        # Stages from this one on wait until the readings of all tables have been compared.
        self.peers = next((stage for stage in self.stages if isinstance(stage, Peers)), None)
        meeting = self.stages.index(self.peers) if self.peers else len(self.stages)
        self.before_meeting, self.after_meeting = self.stages[:meeting], self.stages[meeting:]
        self._states = {stage.section.name: stage.state for stage in self.stages if stage.section}
        self._channels = layout.names
        self._seen = frozenset(chain(*groups))
        self._pool = RowPool()
        self._capacity = 0

    def __len__(self) -> int:
        return len(self._pool)

    def add(self) -> int:
        row = self._pool.take()
        if self._pool.extent > self._capacity:
            self._capacity = self._pool.extent + self._pool.extent // 64
            for state in self._states.values():
                state.grow(self._capacity)
        return row

    def drop(self, rows: Integers) -> None:
        for state in self._states.values():
            state.drop(rows)
        self._pool.give_back(rows)

    def can_hand_over(self, row: int) -> bool:
        """Tell whether this row is alone here, and where a new table's first would be."""
        return len(self) == 1 and row == 0 and not self.rule.mode

    def hand_over(self, groups: Groups) -> "ModelTable":
        """Return a wider table that holds this one's only row. This one is then of no further use.

        Its detectors' models are taken as they are. To copy each for every new channel would take minutes.
        """
        [detect] = (stage for stage in self.stages if isinstance(stage, Detect))
        wider = ModelTable(self.rule, groups, self._charted, detect.models())
        rows = np.array([wider.add()])
        wider.load(
            rows, [{name: state.save(rows)[0] for name, state in self._states.items() if state is not detect.state}]
        )
        return wider

    def lacks(self, shape: Channels) -> Channels:
        """Return the shape's channels that are new here, as far as there is room for them."""
        return tuple(sorted(set(shape) - self._seen)[: max(MOST_CHANNELS - len(self._seen), 0)])

    def frame(self, origin: Origin, indices: Integers, rows: Integers, out: Outputs) -> Frame:
        """Return these readings with a column for each channel, and count the values that have none."""
        readings = origin.readings
        shapes, shape_of = [0], readings.shape_of[indices]
        if len(readings.shapes) > 1:
            present, shape_of = np.unique(shape_of, return_inverse=True)
            shapes = present.tolist()
        columns = np.array([self._columns_in(readings.shapes[shape]) for shape in shapes], np.int64)
        values = np.empty((len(rows), len(self._channels)))
        sent = np.empty(values.shape, np.bool_)
        _line_up(readings.values.take(indices, axis=0), shape_of, columns, values, sent)
        if len(self._seen) >= MOST_CHANNELS:
            surplus = [len(set(readings.shapes[shape]) - self._seen) for shape in shapes]
            out.skip("too_many_channels", np.take(surplus, shape_of).sum())
        return Frame(origin, indices, rows, readings.times[indices], values, sent)

    def progress(self, rows: Integers) -> Floats:
        return _highest([stage.progress(rows) for stage in self.stages], len(rows))

    def concern(self, rows: Integers) -> Floats:
        return _highest([stage.concern(rows) for stage in self.stages], len(rows))

    def save(self, rows: Integers) -> list[Bodies]:
        names, columns = (CHANNELS.name, *self._states), [state.save(rows) for state in self._states.values()]
        return [dict(zip(names, (self.groups, *bodies), strict=True)) for bodies in zip(*columns, strict=True)]

    def learned(self, rows: Integers) -> list[Bodies]:
        """Return the sections that hold what is normal."""
        saved = {stage.section.name: stage.state.save(rows) for stage in self.stages if stage.learns and stage.section}
        return [dict(zip(saved, bodies, strict=True)) for bodies in zip(*saved.values(), strict=True)]

    def load(self, rows: Integers, saved: Sequence[Bodies]) -> int:
        """Have each stage go on from its section. Return how many series lost a model."""
        lost: set[int] = set()
        for name, state in self._states.items():
            having = [position for position, bodies in enumerate(saved) if name in bodies]
            if having:
                lost.update(state.load(rows[having], [saved[position][name] for position in having]))
        return len(lost)

    def sizes(self, rows: Integers) -> Integers | int:
        return sum(state.sizes(rows) for state in self._states.values())

    def _columns_in(self, shape: Channels) -> list[int]:
        column_of = {name: column for column, name in enumerate(shape) if name in self._seen}
        return [column_of.get(name, _ABSENT) for name in self._channels]


def _highest(figures: list[Floats | None], count: int) -> Floats:
    highest: Floats = np.max([np.zeros(count), *(each for each in figures if each is not None)], axis=0)
    return highest


@kernel
def _line_up(decoded: Floats, shape_of: Integers, columns: Integers, values: Floats, sent: Flags) -> None:
    """`columns` says where each shape holds each channel."""
    for reading in range(len(values)):
        for channel in range(values.shape[1]):
            column = columns[shape_of[reading], channel]
            sent[reading, channel] = column != _ABSENT
            values[reading, channel] = decoded[reading, column] if column != _ABSENT else np.nan
