"""Takes out of the signal what the context explains, with a model for each group of channels in each mode."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from consumer.config.health import Health
from consumer.config.rule import Rule
from consumer.config.signal import matches
from consumer.stages.core.frame import Frame, Outputs
from consumer.stages.core.layout import Layout
from consumer.stages.core.stage import Stage
from consumer.state.model_state import Model, ModelState, model_section, settings_identity
from detectors.context.model import MOST_CHANNELS, ContextModel
from detectors.context.step import ContextBatch
from detectors.core.compiled import Integers


class _Part(NamedTuple):
    model: Model
    positions: list[int]  # of the channels that it explains


class Context(Stage):
    name = "context"
    section = model_section(name)
    is_heavy = learns = True
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return bool(rule.context)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        health = layout.rule.health
        self._method = ContextModel((health if isinstance(health, Health) else Health()).as_new())
        self._axes = [
            position
            for position, name in enumerate(layout.names)
            if any(matches(name, pattern) for pattern in layout.rule.context)
        ]
        self._parts = list(self._plan()) if self._axes else []  # a series with no such channel is judged as it is
        self.state = ModelState([part.model for part in self._parts], by_mode=bool(layout.rule.mode))

    def passed_on(self) -> Layout:
        columns = list(self.layout.columns)
        given = f" given {', '.join(columns[position].form for position in self._axes)}"
        for position in self._axes:
            columns[position] = replace(columns[position], modelled=False)
        for position in (position for part in self._parts for position in part.positions):
            columns[position] = replace(columns[position], form=columns[position].form + given, explained=True)
        return self.layout.with_columns(columns)

    def process(self, frame: Frame, out: Outputs) -> None:
        if not self._parts:
            return
        slots = self.state.slots(frame.rows, None if frame.modes is None else frame.modes.numbers)
        shift, scale = frame.split_signal()
        contexts = frame.values.take(self._axes, axis=1)
        batch = ContextBatch(slots, frame.times, contexts, frame.signal, frame.judged)
        for model, positions in self._parts:
            columns: Integers = np.array(positions, np.int64)
            out.skip("unknown_context", self._method.step(model.arrays, batch, columns, shift, scale))

    def _plan(self) -> Iterator[_Part]:
        """A channel that appears late is a group of its own, so the others keep what they have learned."""
        columns, names = self.layout.columns, self.layout.names
        for group in self.layout.groups:
            positions = [at for at in map(names.index, group) if at not in self._axes]
            positions = [at for at in positions if columns[at].modelled and columns[at].period is None]
            for start in range(0, len(positions), MOST_CHANNELS):
                part = positions[start : start + MOST_CHANNELS]
                settings = self._method.reference, [columns[at].form for at in self._axes]
                identity = settings_identity(self.name, settings, tuple(columns[at].form for at in part))
                arrays = self._method.allocate(1, len(self._axes), len(part))
                yield _Part(Model(identity, arrays, self._method.state_version), part)
