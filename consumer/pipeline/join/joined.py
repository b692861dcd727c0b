"""The pipeline of one partition of the repartition topic, or of all that a backtest joins."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from consumer.config.settings import Config
from consumer.model.events import Event, Source, identifier
from consumer.model.lessons import Lesson
from consumer.model.outcome import Outcome, Snapshot
from consumer.model.readings import Readings, key_text
from consumer.pipeline.fleet.fleet import SavedFleet
from consumer.pipeline.join.aligner import Aligned, Aligner
from consumer.pipeline.join.bursts import unpacked
from consumer.pipeline.join.merger import Merger, SavedSource
from consumer.pipeline.join.order import PATIENCE
from consumer.pipeline.join.parcel import Parcel
from consumer.pipeline.join.routes import Routes
from consumer.pipeline.join.tag_events import KINDS, is_only_held, stale_events, with_tags
from consumer.pipeline.join.tags import SavedTags
from consumer.pipeline.pipeline import Job, Pipeline
from consumer.state.quota import Quota
from consumer.state.record import decode_sections, encode_record
from consumer.state.section import Section

Run = Callable[[Job], None]


class Judged(NamedTuple):
    readings: Readings  # as the stages saw them, numbered in place of offsets
    outcome: Outcome


class _Place(msgspec.Struct):
    """Where the join has got to. Part of the stored format."""

    readings: int = 0  # that the stages have had
    source: Source | None = None  # of the last
    heard: float = -np.inf  # its arrival
    idle_at: float = -np.inf  # the latest whole second at which a source was idle
    is_learning: bool = True  # until the first reading that is not history
    lessons: int = 0  # that operators have taught


class _Saved(msgspec.Struct):
    place: _Place
    inputs: dict[str, int]
    partitions: int
    sources: list[SavedSource]
    now: float
    texts: dict[str, int]
    tags: SavedTags
    series: list[Snapshot]
    fleet: SavedFleet


_JOIN = Section("join", _Saved)
_SECTIONS = {_JOIN.name: _JOIN}


class JoinedPipeline:
    """The same parcels give the same events, however they are batched. Idle sources tell it the time."""

    def __init__(self, config: Config, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self._config = config
        self._merger = Merger()
        self._aligner = Aligner(config, pipeline.partition)
        self._place = _Place()

    @classmethod
    def alone(cls, config: Config, bands: bool = False) -> "JoinedPipeline":
        """Return one that stands for a whole topic."""
        return cls(config, Pipeline(config, config.forward_topic, 0, Quota(config.max_series), bands))

    @property
    def waiting(self) -> int:
        """How many readings wait for a source that is behind."""
        return len(self._merger)

    @property
    def lessons(self) -> int:
        return self._place.lessons

    def teach(self, key: str, lesson: Lesson) -> None:
        self._place.lessons += 1
        self.pipeline.teach(key, lesson)

    def behind(self, now: float) -> float | None:
        """Return the seconds from the arrival that the slowest source has reached, once all have spoken."""
        return max(now - clock, 0.0) if (clock := self._merger.clock()) > 0 else None

    def receive(self, parcels: Iterable[Parcel], run: Run = lambda job: job.run()) -> Iterator[Judged]:
        merger, place = self._merger, self._place
        for parcel in parcels:
            layout = parcel.inputs, parcel.destinations
            if parcel.handed_over or layout != (merger.inputs, self._aligner.partitions):
                yield from self._release(run)
                merger.expect(parcel.inputs)
                self.pipeline.adopt(Snapshot(*each) for each in parcel.handed_over)
                if parcel.destinations != self._aligner.partitions:
                    self._aligner.configure(self._config, parcel.destinations)
            merger.add(parcel)
            if parcel.is_idle and parcel.progress.arrival >= place.idle_at + 1:
                place.idle_at = parcel.progress.arrival // 1
                yield from self._release(run)
                yield from self._pass_time(run)
        yield from self._release(run)

    def finish(self) -> Iterator[Judged]:
        """Close the steps that are still open, since nothing more will come."""
        for aligned in self._aligner.finish():
            yield self._judge(aligned, lambda job: job.run())

    def reconfigure(self, config: Config) -> Counter[str]:
        self._config = config
        self._aligner.configure(config, self._aligner.partitions)
        return self.pipeline.reconfigure(config)

    def save(self) -> bytes:
        merger, aligner = self._merger, self._aligner
        saved = _Saved(
            *(self._place, merger.inputs, aligner.partitions, merger.save()),
            *(float(aligner.now), aligner.texts, aligner.tags.save(), self.pipeline.snapshot_all()),
            self.pipeline.fleet.save(),
        )
        return encode_record({_JOIN.name: saved}, _SECTIONS)

    def load(self, content: bytes) -> Counter[str]:
        """Return the series that restart, by reason. Raises `CorruptRecordError` or `NewerStateError`."""
        saved: _Saved = decode_sections(content, _SECTIONS)[_JOIN.name]
        self._place, self._aligner.now, self._aligner.texts = saved.place, saved.now, saved.texts
        self._merger.load(saved.sources)
        self._merger.expect(saved.inputs)
        routes, here = Routes(self._config), self.pipeline.partition
        if all(routes.is_judged_in(name, here, saved.partitions) for name, _ in saved.tags.assets):
            self._aligner.tags.load(saved.tags)
        self._aligner.configure(self._config, saved.partitions)
        self.pipeline.fleet.load(saved.fleet)
        restarted = self.pipeline.restore(saved.series)
        for key in self.pipeline.keys():  # noqa: SIM118
            if not routes.is_judged_in(key_text(key), here, saved.partitions):  # it must not fall silent here
                self.pipeline.give_up(key)
                restarted["model_changed"] += 1
        return restarted

    def _release(self, run: Run) -> Iterator[Judged]:
        for load in self._merger.release():
            history = self._merger.count_history(load) if self._place.is_learning else 0
            if history:
                yield from (self._judge(aligned, run) for aligned in self._aligner.take(load[:history]))
            if history < len(load):
                self._end_learning()
                yield from (self._judge(aligned, run) for aligned in self._aligner.take(load[history:]))

    def _pass_time(self, run: Run) -> Iterator[Judged]:
        if self._place.is_learning and (self._merger.awaits_history or len(self._merger)):
            return
        self._end_learning()
        yield from (self._judge(aligned, run) for aligned in self._aligner.pass_time(self._merger.clock()))
        # While readings flow, they tell the time themselves, and so more alike from one run to the next.
        if self._place.source and self._aligner.now > self._place.heard + PATIENCE:
            events = [replace(each, source=self._place.source) for each in self.pipeline.pass_time(self._aligner.now)]
            yield Judged(Readings.none(), Outcome(events))

    def _end_learning(self) -> None:
        """What began in history, and still lasts, is raised again."""
        if self._place.is_learning:
            self._place.is_learning = False
            self._aligner.tags.grid.tags["is_reported"] = False
            self.pipeline.forget_all_alerts()

    def _judge(self, aligned: Aligned, run: Run) -> Judged:
        load, place, tags, outcome = aligned.load, self._place, self._aligner.tags, Outcome()
        first, rows = place.readings, load.rows
        times, arrivals, shape_of = rows["time"].copy(), rows["arrival"].copy(), rows["shape"].astype(np.int64)
        numbers, bursts = first + np.arange(len(load)), None if load.bursts is None else unpacked(load.bursts)
        readings = Readings(
            load.keys.tolist(), times, arrivals, numbers, load.shapes, shape_of, load.values, load.labels, bursts=bursts
        )
        for job in self.pipeline.jobs(readings, outcome):
            run(job)
        outcome.skipped += self._aligner.skipped
        self._aligner.skipped.clear()
        events = [*stale_events(aligned, tags, self._config, first), *outcome.events]
        located = [
            (event.id, self._located(event, aligned, row))
            for event in ([] if place.is_learning else sorted(events, key=lambda event: event.source.offset))
            if not is_only_held(event, aligned, row := event.source.offset - first, tags)
        ]
        outcome.events = [event for _, event in located]
        outcome.patterns = {event.id: outcome.patterns[id] for id, event in located if id in outcome.patterns}
        outcome.undo_points = {event.id: outcome.undo_points[id] for id, event in located if id in outcome.undo_points}
        if len(load):
            place.readings, place.source, place.heard = first + len(load), self._source(aligned, -1), arrivals.item(-1)
        return Judged(readings, outcome)

    def _located(self, event: Event, aligned: Aligned, row: int) -> Event:
        """Replace all that comes of the reading's number, which depends on the partition's other series."""
        source, channels = self._source(aligned, row), with_tags(event, self._aligner.tags)
        named = () if event.kind in KINDS else (event.timestamp, event.severity or None, source, event.summary)
        return replace(event, id=identifier(event.incident, event.kind, *named), source=source, channels=channels)

    def _source(self, aligned: Aligned, row: int) -> Source:
        offset, source = aligned.load.rows[["offset", "source"]][row].item()
        return Source(self._merger.ids[source].topic, self._merger.ids[source].partition, offset)
