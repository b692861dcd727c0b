"""Series that have the same rule and channels, and so are scored by the same compiled calls."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.model.readings import MOST_CHANNELS, Channels, Readings
from consumer.pipeline.channels import ABSENT, LAST_VALUE, Fields, line_up
from consumer.pipeline.model import Groups, Model, channels_of, plan_models
from consumer.pipeline.outcome import Scored
from consumer.pipeline.record import Learned, SavedModel
from detectors.core.compiled import Floats, Integers
from detectors.core.scores import Batch, Scores
from detectors.core.table import clear_rows, grow, load_rows, row_size, save_rows

# Gets a detector's step and its number of readings, and returns once the step has run, on whichever thread.
RunStep = Callable[[Callable[[], None], int], None]


class Step(NamedTuple):
    """What one model made of its readings."""

    model: Model
    readings: Integers  # their indices in the whole batch
    batch: Batch
    scores: Scores

    def scored(self, series: Integers) -> Scored:
        """`series` has the number of every reading in the whole batch."""
        model, readings, batch, scores = self
        return Scored(
            model.detector.name, model.channels, series[readings], batch.times, batch.values, scores, readings
        )


class Cohort:
    def __init__(self, rule: Rule, groups: Groups) -> None:
        self.rule = rule
        self.groups = groups
        self.channels = channels_of(rule, groups)
        self._seen = frozenset(chain(*groups))
        self._is_counter = np.array([any(fnmatchcase(name, p) for p in rule.counters) for name in self.channels], bool)
        rates = zip(self.channels, self._is_counter, strict=True)
        self.models = list(plan_models(rule, groups, {name: f"{name}/s" if rate else name for name, rate in rates}))
        self._last_values = np.zeros((1, len(self.channels)), LAST_VALUE)
        self._tables = [(self._last_values,), *(model.state for model in self.models)]
        self._rows = 0
        self._vacant: list[int] = []

    def __len__(self) -> int:
        return self._rows - len(self._vacant)

    def add(self) -> int:
        if self._vacant:
            return self._vacant.pop()
        self._rows += 1
        if self._rows > len(self._last_values):
            for table in self._tables:
                grow(table, self._rows)
        return self._rows - 1

    def release(self, rows: Integers) -> None:
        for table in self._tables:
            clear_rows(table, rows)
        self._vacant += rows.tolist()

    def lacks(self, shape: Channels) -> Channels:
        """Return the shape's channels that are new here, as far as there is room for them."""
        return tuple(sorted(set(shape) - self._seen)[: max(MOST_CHANNELS - len(self._seen), 0)])

    def line_up(self, readings: Readings, indices: Integers, rows: Integers, skipped: Counter[str]) -> Floats:
        """Return these readings with a column for each channel, and count the values that are left out."""
        shapes, shape_of = [0], readings.shape_of[indices]
        if len(readings.shapes) > 1:
            present, shape_of = np.unique(shape_of, return_inverse=True)
            shapes = present.tolist()
        columns = np.array([self._columns_in(readings.shapes[shape]) for shape in shapes], np.int64)
        fields = Fields(rows, readings.times[indices], readings.values.take(indices, axis=0), shape_of, columns)
        values = np.empty((len(rows), len(self.channels)))
        skipped += Counter(bad_value=line_up(fields, self._is_counter, self._last_values, values))
        if len(self._seen) >= MOST_CHANNELS:
            surplus = [len(set(readings.shapes[shape]) - self._seen) for shape in shapes]
            skipped += Counter(too_many_channels=int(np.take(surplus, shape_of).sum()))
        return values

    def score(self, indices: Integers, whole: Batch, run: RunStep) -> Iterator[Step]:
        if self.rule.maintenance:
            whole.values[self.rule.in_maintenance(whole.times)] = np.nan
        for model in self.models:
            readings, batch = indices, whole._replace(values=whole.values.take(model.columns, axis=1))
            if (absent := np.isnan(batch.values)).any():
                kept = np.flatnonzero(~absent.all(axis=1))
                readings, batch = (
                    indices[kept],
                    Batch(batch.rows[kept], batch.times[kept], batch.values[kept], batch.bands),
                )
            if len(readings):
                scores = Scores.blank(batch)
                run(partial(model.detector.step, model.state, batch, scores), len(readings))
                yield Step(model, readings, batch, scores)

    def progress(self, rows: Integers) -> Floats:
        """Return the warm-up of each row's readiest model."""
        progress = np.zeros(len(rows))
        for model in self.models:
            progress = np.maximum(progress, model.detector.progress(model.state)[rows])
        return progress

    def last_values(self, row: int) -> dict[str, float | None]:
        pairs = zip(self.channels, self._last_values[row], strict=True)
        return {name: float(last["value"]) if last["seen"] else None for name, last in pairs}

    def save(self, rows: Integers) -> list[Learned]:
        last_values = self._last_values[rows, : len(self._seen)]
        states = [(model, save_rows(model.state, rows)) for model in self.models]
        return [
            Learned(
                self.groups,
                last_values[index].tobytes(),
                [SavedModel(m.identity, m.detector.state_version, saved[index].tobytes()) for m, saved in states],
            )
            for index in range(len(rows))
        ]

    def load(self, rows: Integers, learned: Sequence[Learned]) -> int:
        """Continue each model from the saved state that suits it. Return how many series lost some."""
        kept = np.zeros(len(rows), np.int64)
        for row, series in zip(rows.tolist(), learned, strict=True):
            last_values = np.frombuffer(series.last_values, LAST_VALUE)
            self._last_values[row, : len(last_values)] = last_values
        for model in self.models:
            size = row_size(model.state)
            states = [series.state_for(model.identity, model.detector.state_version) for series in learned]
            suiting = {index: state for index, state in enumerate(states) if state and len(state) == size}
            saved = np.frombuffer(b"".join(suiting.values()), np.uint8).reshape(len(suiting), size)
            load_rows(model.state, rows[list(suiting)], saved)
            kept[list(suiting)] += 1
        return int(np.count_nonzero(kept < [len(series.models) for series in learned]))

    def _columns_in(self, shape: Channels) -> list[int]:
        column_of = {name: column for column, name in enumerate(shape) if name in self._seen}
        return [column_of.get(name, ABSENT) for name in self.channels]
