"""Runs the rule's detectors: a model for each, on each group of channels, in each mode."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.config.rule import Rule
from consumer.model.outcome import Scored
from consumer.model.readings import Channels
from consumer.stages.core.findings import build_events, to_sensor_units
from consumer.stages.core.frame import Frame, Outputs, Verdicts
from consumer.stages.core.layout import Column, Layout
from consumer.stages.core.stage import Stage
from consumer.state.model_state import Identity, Model, ModelState, model_section
from detectors.core.compiled import Flags, Floats, Integers
from detectors.core.detector import Detector
from detectors.core.scores import Batch, Scores
from detectors.core.upgrades import upgraded_state


class _Watcher(NamedTuple):
    """One detector on one set of channels."""

    detector: Detector
    model: Model
    columns: list[Column]
    positions: list[int]  # of those among the frame's


class Detect(Stage):
    name = "detect"
    section = model_section("models")
    is_heavy = learns = True
    state: ModelState

    @staticmethod
    def is_wanted(rule: Rule) -> bool:
        return True

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._watchers = list(_plan(layout))
        self.state = ModelState([watcher.model for watcher in self._watchers], by_mode=bool(layout.rule.mode))

    def process(self, frame: Frame, out: Outputs) -> None:
        if frame.modes is None:
            self._run(self._watchers, frame, frame.rows, frame.judged, out)
            return
        slots = self.state.slots(frame.rows, frame.modes.numbers)
        # A series' modes share its budget. Their number only grows, so its readings stay in order.
        for known in np.unique(frame.modes.known).tolist():
            watchers = [each._replace(detector=_sharing(each.detector, known)) for each in self._watchers]
            self._run(watchers, frame, slots, frame.judged & (frame.modes.known == known), out)

    def models(self) -> dict[Identity, Model]:
        return {watcher.model.identity: watcher.model for watcher in self._watchers}

    def progress(self, rows: Integers) -> Floats:
        """That of each row's readiest model."""
        progress, (positions, _, slots) = np.zeros(len(rows)), self.state.held(rows)
        for watcher in self._watchers:
            np.maximum.at(progress, positions, watcher.detector.progress(watcher.model.arrays)[slots])
        return progress

    def _run(self, watchers: list[_Watcher], frame: Frame, slots: Integers, judged: Flags, out: Outputs) -> None:
        # Where channels come in messages of their own, most models have nothing to do.
        absent_columns = set(np.flatnonzero(np.isnan(frame.signal).all(axis=0)).tolist()) if len(watchers) > 1 else None
        for watcher in watchers:
            if absent_columns and absent_columns.issuperset(watcher.positions):
                continue
            readings, signal = np.arange(len(slots)), frame.signal.take(watcher.positions, axis=1)
            batch = Batch(slots, frame.times, signal, frame.origin.bands)
            if (absent := np.isnan(signal)).any() or not judged.all():
                readings = np.flatnonzero(judged & ~absent.all(axis=1))
                batch = Batch(slots[readings], frame.times[readings], signal[readings], batch.bands)
            if len(readings):
                self._score(watcher, batch, frame, readings, out)

    def _score(self, watcher: _Watcher, batch: Batch, frame: Frame, readings: Integers, out: Outputs) -> None:
        detector, model, columns, positions = watcher
        scores, values = Scores.blank(batch), batch.values
        detector.step(model.arrays, batch, scores)
        if frame.shift is not None and frame.scale is not None:
            cells = readings[:, None], positions
            values = frame.values[cells]
            to_sensor_units(scores, frame.shift[cells], frame.scale[cells])
        indices = frame.indices if len(readings) == len(frame.indices) else frame.indices[readings]
        names, units = tuple(column.name for column in columns), tuple(column.unit for column in columns)
        scored = Scored(detector.name, names, frame.origin.series[indices], batch.times, values, scores, indices, units)
        out.scored.append(scored)
        if batch.bands:
            frame.verdicts.append(Verdicts(readings, np.array(positions), scores.evp, scores.low, scores.high))
        if len(scores.findings):
            out.raised += build_events(scored, model.identity, columns, self.layout.rule, frame, readings)


def _plan(layout: Layout) -> Iterator[_Watcher]:
    """Cover the channels with models of each detector."""
    position_of = {name: position for position, name in enumerate(layout.names)}
    twins: Counter[bytes] = Counter()
    for detector in layout.rule.detectors:
        parts, fingerprint = _split(detector, layout), detector.fingerprint()
        shares = max(len(parts), 1) * (2 if layout.rule.health else 1)  # wear has half of the series' budget
        pauses = layout.rule.operating_fields or layout.rule.context  # readings at an unknown load are left out too
        sharing = _sharing(detector.across_pauses() if pauses else detector, shares)
        for part in parts:
            positions = [position_of[name] for name in part]
            columns = [layout.columns[position] for position in positions]
            identity = Identity(detector.name, fingerprint, tuple(each.form for each in columns), twins[fingerprint])
            if not (model := layout.inherited.get(identity)):
                upgrade = partial(upgraded_state, sharing, len(part))
                model = Model(identity, sharing.allocate(1, len(part)), detector.state_version, upgrade)
            yield _Watcher(sharing, model, columns, positions)
        twins[fingerprint] += 1


def _sharing(detector: Detector, models: int) -> Detector:
    """The budget is the series', so its models share it."""
    return msgspec.structs.replace(detector, false_alarm_every=detector.false_alarm_every * models)


def _split(detector: Detector, layout: Layout) -> Sequence[Channels]:
    if named := detector.named_channels():
        return [named]
    modelled = {column.name for column in layout.columns if column.modelled}
    groups = [tuple(name for name in group if name in modelled) for group in layout.groups]
    width = detector.most_channels() if layout.rule.joint else 1
    return [group[start : start + width] for group in groups for start in range(0, len(group), width)]
