"""Turns forwarded readings, once they are in order, into the readings of assets and of other joined series."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.config.settings import Config
from consumer.model.readings import MOST_CHANNELS, Channels
from consumer.pipeline.join.averaging import Averaging
from consumer.pipeline.join.grid_state import ASTRAY, ENTRY, LATE, NO_ROOM, NO_TAG, STEP, STEPS, VALUE, VALUES, Closed
from consumer.pipeline.join.grid_step import align, flush
from consumer.pipeline.join.parcel import ROW, Load
from consumer.pipeline.join.plans import Feeds, Plans
from consumer.pipeline.join.tags import Tags
from detectors.core.compiled import Floats, Integers, Records
from detectors.core.table import grow

_MOST_STEPS, _MOST_VALUES = 16_384, 128 * MOST_CHANNELS  # that are closed at once


class Aligned(NamedTuple):
    load: Load
    values: Records  # of the closed steps, with what became of each tag
    rows: Integers  # each value's place in the load


class Aligner:
    def __init__(self, config: Config, partition: int) -> None:
        self.tags = Tags(config)
        self.texts: dict[str, int] = {}  # of states and modes, numbered from 1
        self.now = -np.inf  # the latest arrival
        self.skipped: Counter[str] = Counter()
        self._partition = partition
        self._out = Closed(np.empty(_MOST_STEPS, STEP), np.empty(_MOST_VALUES, VALUE), np.zeros(4, np.int64))
        self._shapes: dict[Channels, int] = {}
        self._keys = np.empty(0, object)  # by asset, as these two are
        self._shape_of, self._widths = np.zeros(1, np.int64), np.zeros(1, np.int64)
        self.configure(config, 1)

    @property
    def partitions(self) -> int:
        return self._plans.partitions

    def configure(self, config: Config, partitions: int) -> None:
        """Take new rules, or a new count of the repartition topic's partitions."""
        self._config = config
        self._plans = Plans(config, self.tags, self._partition, partitions)
        self._averaging = Averaging(config, self.tags)

    def take(self, load: Load) -> Iterator[Aligned]:
        """Each of the results must be used before the next is asked for."""
        if self._plans.is_full:
            self.configure(self._config, self.partitions)
        feeds, series = self._plans.of(load, self.texts)
        arrivals = load.rows["arrival"] = np.maximum.accumulate(np.maximum(load.rows["arrival"], self.now))
        self.now = float(arrivals[-1])
        passing = np.flatnonzero(series >= 0)
        whole = load[passing]
        whole.keys[:] = list(map(self._plans.series.__getitem__, series[passing].tolist()))
        self.skipped["series_limit"] += int(np.count_nonzero(feeds.tags == NO_ROOM))
        if load.bursts is not None:
            self.skipped["burst_on_grid"] += sum(map(bool, load.bursts[series < 0]))
        entries, start, passed = self._entries(load, feeds), 0, 0
        while start < len(entries):
            start = align(self.tags.grid, entries, start, self._emptied())
            end = int(passing.searchsorted(entries["reading"][start])) if start < len(entries) else len(passing)
            yield self._gathered(whole[passed:end], passing[passed:end])
            passed = end

    def pass_time(self, now: float) -> Iterator[Aligned]:
        """Close the steps that are overdue, if no reading can have an earlier arrival than this."""
        self.now = max(self.now, now)
        entries = np.zeros(1, ENTRY)
        entries["tag"], entries["arrival"] = NO_TAG, self.now
        while self.tags.grid.next_due[0] <= self.now:
            align(self.tags.grid, entries, 0, self._emptied())
            yield self._gathered(Load.joined([]), np.zeros(0, np.int64))

    def finish(self) -> Iterator[Aligned]:
        is_done = False
        while not is_done:
            is_done = flush(self.tags.grid, self._emptied())
            yield self._gathered(Load.joined([]), np.zeros(0, np.int64))

    def _entries(self, load: Load, feeds: Feeds) -> Records:
        entries = np.empty(len(feeds.tags), ENTRY)
        rows = load.rows if len(entries) == len(load) else load.rows.take(feeds.readings)
        values: Floats = np.full(len(entries), np.nan)
        if load.values.shape[1]:
            values = np.where(feeds.texts, np.nan, load.values[feeds.readings, feeds.columns])
        entries["tag"], entries["reading"] = feeds.tags, feeds.readings
        entries["arrival"], entries["source"], entries["offset"] = rows["arrival"], rows["source"], rows["offset"]
        sample = entries["sample"]
        sample["time"], sample["value"], sample["text"] = rows["time"], values, feeds.texts
        entries["is_averaged"] = self._averaging.allows(feeds.tags.clip(0), values)
        return entries

    def _emptied(self) -> Closed:
        """Return the output, once the kernels can reach every tag."""
        if shapes := self.tags.link():
            names = (name.encode() for name in self.tags.assets[len(self._keys) :])
            self._keys = np.concatenate([self._keys, np.fromiter(names, object)])
            grow((self._shape_of, self._widths), len(self._keys))
            for asset, shape in shapes.items():
                self._shape_of[asset], self._widths[asset] = self._number_of(shape), len(shape)
        self._out.counts[:] = 0
        return self._out

    def _number_of(self, shape: Channels) -> int:
        return self._shapes.setdefault(shape, len(self._shapes))

    def _gathered(self, whole: Load, places: Integers) -> Aligned:
        """Put the closed steps among the readings that passed whole, which had these places in the input."""
        counts = self._out.counts.tolist()
        self.skipped.update(late_tag=counts[LATE], wrong_clock=counts[ASTRAY])
        steps, values = self._out.steps[: counts[STEPS]], self._out.values[: counts[VALUES]]
        rows = np.repeat(np.arange(len(steps)), steps["width"])
        if not len(steps):
            return Aligned(whole, values, rows)
        closed = self._as_load(steps, values, rows)
        if not len(whole):
            return Aligned(closed, values, rows)
        order = np.argsort(np.concatenate([steps["reading"], places]), kind="stable")
        return Aligned(Load.joined([closed, whole])[order], values, np.argsort(order)[rows])

    def _as_load(self, steps: Records, values: Records, row_of: Integers) -> Load:
        widths, channels, shape_of = steps["width"], self.tags.channels, self._shape_of[steps["asset"]]
        starts = widths.cumsum() - widths
        for step in np.flatnonzero(widths != self._widths[steps["asset"]]).tolist():  # before some of its tags spoke
            tags = values["tag"][starts[step] : starts[step] + widths[step]].tolist()
            shape_of[step] = self._number_of(tuple(map(channels.__getitem__, tags)))
        table = np.full((len(steps), widths.max()), np.nan)
        table[row_of, np.arange(len(values)) - starts[row_of]] = values["value"]
        rows, shapes = np.zeros(len(steps), ROW), list(self._shapes)
        present, rows["shape"] = np.unique(shape_of, return_inverse=True)
        for field in ("time", "arrival", "source", "offset"):
            rows[field] = steps[field]
        load = Load(self._keys[steps["asset"]], rows, table, [shapes[shape] for shape in present.tolist()])
        texts, having = list(self.texts), np.flatnonzero(values["text"])
        for row, (tag, text) in zip(row_of[having].tolist(), values[["tag", "text"]][having].tolist(), strict=True):
            if channels[tag] not in load.labels:
                load.labels[channels[tag]] = np.full(len(steps), None)
            load.labels[channels[tag]][row] = texts[text - 1]
        return load
