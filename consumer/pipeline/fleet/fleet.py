"""Compares the readings of every group in a partition, in the order in which they came."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from consumer.model.incidents import Cause
from consumer.model.readings import MOST_MODES
from consumer.pipeline.fleet.curves import Curves, SavedCurves
from consumer.pipeline.fleet.roll import CircleId, Roll, SavedRoll
from consumer.stages.core.frame import Frame
from consumer.stages.peers import Peers, Seat
from detectors.core.compiled import Floats, Integers, Records
from detectors.core.table import grow
from detectors.peers.state import Scratch
from detectors.peers.step import compare
from detectors.reference import Reference


class SavedFleet(msgspec.Struct):
    roll: SavedRoll
    curves: list[SavedCurves]


class _Offer(NamedTuple):
    """A frame's entries, which are a stretch of all frames'."""

    stage: Peers
    frame: Frame
    places: Integers  # by reading and seat


class Fleet:
    def __init__(self) -> None:
        self._roll = Roll()
        self._curves: dict[tuple[int, Reference], Curves] = {}
        # Only to save looking them up: by series, mode and seat, and counted from 1.
        self._members: dict[tuple[str, tuple[Seat, ...]], Integers] = {}

    def compare(self, meeting: Sequence[tuple[Peers, Frame]]) -> None:
        """Take every frame of one stretch of readings, and give each its `comparison`."""
        offers, parts, terms, count, seats = [], [], [], 0, 0
        for stage, frame in meeting:
            if stage.seats:
                entries = stage.entries(frame)
                entries["member"] = self._members_of(stage, frame)
                entries["terms"] = seats + np.arange(len(stage.seats))
                offers.append(_Offer(stage, frame, count + np.arange(entries.size).reshape(entries.shape)))
                parts.append(entries.ravel())
                terms.append(stage.terms)
                count, seats = count + entries.size, seats + len(stage.seats)
        if not offers:
            return
        entries = parts[0] if len(parts) == 1 else np.concatenate(parts)
        readings = np.concatenate([np.repeat(each.frame.indices, len(each.stage.seats)) for each in offers])
        self._explain(offers, entries, readings)
        if accepted := self._roll.accepted:
            chosen = np.flatnonzero(np.isin(entries["member"], list(accepted)))
            entries["value"][chosen] -= [accepted[member] for member in entries["member"][chosen].tolist()]
        order = np.argsort(readings, kind="stable") if len(parts) > 1 else slice(None)
        ordered, most = entries[order], self._roll.member_count
        compare(self._roll.state, ordered, np.concatenate(terms), Scratch(np.empty(most, np.int64), np.empty(most)))
        entries[order] = ordered
        for _, frame, places in offers:
            frame.comparison = entries[places[0, 0] : places[-1, -1] + 1].reshape(places.shape)

    def remove(self, series: Iterable[tuple[int, bytes]]) -> None:
        for number, key in series:
            self._roll.remove(key)
            for members in self._members.values():
                members[number : number + 1] = 0

    def teach(self, series: int, key: bytes, cause: Cause) -> None:
        """A repaired machine joins its group anew."""
        if cause == "repaired":
            self.remove([(series, key)])
        elif cause == "new-normal":
            self._roll.accept(key)

    def save(self) -> SavedFleet:
        return SavedFleet(self._roll.save(), [curves.save() for curves in self._curves.values()])

    def load(self, saved: SavedFleet) -> None:
        self._roll.load(saved.roll)
        for each in saved.curves:
            self._curves_for(each.axes, each.reference).load(each)

    def on_new_rules(self) -> None:
        self._members.clear()

    def _members_of(self, stage: Peers, frame: Frame) -> Integers:
        series, judged = frame.origin.series[frame.indices], frame.judged
        modes = np.zeros_like(series)
        if frame.modes is not None:  # a reading in no mode has no signal
            modes, judged = frame.modes.numbers, judged & ~np.isnan(frame.signal[:, stage.watched]).all(axis=1)
        blank = np.zeros((1, 1 if frame.modes is None else MOST_MODES, len(stage.seats)), np.int64)
        members = self._members.setdefault((stage.group, stage.seats), blank)
        grow((members,), int(series.max()) + 1)
        if len(unknown := np.flatnonzero(judged & (members[series, modes, 0] == 0))):
            _, firsts = np.unique(series[unknown] * MOST_MODES + modes[unknown], return_index=True)
            for reading in unknown[firsts].tolist():
                key, mode = frame.origin.readings.keys[frame.indices[reading]], frame.mode_name(reading)
                circles = [CircleId(stage.group, mode, seat.form, seat.is_own) for seat in stage.seats]
                members[series[reading], modes[reading]] = np.add(self._roll.enrol(key, stage.reference, circles), 1)
        return np.where(judged[:, None], members[series, modes], 0) - 1

    def _explain(self, offers: list[_Offer], entries: Records, readings: Integers) -> None:
        """Take out of the values what the groups' curves explain."""
        wanted: defaultdict[tuple[int, Reference], list[tuple[Integers, Floats]]] = defaultdict(list)
        for stage, frame, places in offers:
            if stage.on_curves and (judged := entries["member"][places[:, 0]] >= 0).any():
                contexts = frame.values[judged][:, stage.axes].repeat(len(stage.on_curves), axis=0)
                chosen = places[judged][:, stage.on_curves].ravel()
                wanted[len(stage.axes), stage.reference].append((chosen, contexts))
        for settings, parts in wanted.items():
            chosen, contexts = map(np.concatenate, zip(*parts, strict=True))
            order = np.argsort(readings[chosen], kind="stable")
            chosen, contexts = chosen[order], np.ascontiguousarray(contexts[order])
            circles = self._roll.state.members["circle"][entries["member"][chosen]]
            entries["value"][chosen] = self._curves_for(*settings).unexplained(
                circles, entries["time"][chosen], contexts, entries["raw"][chosen]
            )

    def _curves_for(self, axes: int, reference: Reference) -> Curves:
        if (axes, reference) not in self._curves:
            self._curves[axes, reference] = Curves(axes, reference)
        return self._curves[axes, reference]
