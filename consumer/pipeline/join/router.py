"""Takes out of a source's readings those that are judged elsewhere, and keeps the source's clocks."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter

import numpy as np

from consumer.config.settings import Config
from consumer.model.readings import Readings
from consumer.pipeline.join.bursts import packed
from consumer.pipeline.join.parcel import ROW, Load, Progress
from consumer.pipeline.join.routes import Routes
from detectors.core.compiled import Integers
from detectors.core.table import as_integers

_STAYS = 0  # the number of the route that leads nowhere


class Router:
    def __init__(self, config: Config, partitions: int, progress: Progress) -> None:
        self.progress = progress
        self.partitions = partitions
        self.routes = Routes(config)
        self._most_keys = config.max_series
        self._route_of: dict[bytes, int] = {}
        self._numbers: dict[tuple[int, ...], int] = {(): _STAYS}  # of routes, by their destinations
        self._leads_to = np.zeros((partitions, 1), np.bool_)  # by destination and route

    def takes(self, key: bytes) -> bool:
        return bool(self.routes.destinations(key, self.partitions))

    def kept(self, readings: Readings, also: Collection[bytes]) -> Readings:
        """Return those that stay, and those with these keys. Leave the clocks alone."""
        routes = self._look_up(readings.keys)
        if also:
            routes[np.fromiter(map(also.__contains__, readings.keys), np.bool_)] = _STAYS
        return _staying(readings, routes)

    def split(self, readings: Readings, now: float) -> tuple[Readings, list[tuple[int, Load]]]:
        """Return those that stay, and the others by destination. No record counts as written after `now`."""
        routes = self._look_up(readings.keys)
        rows = np.zeros(len(readings), ROW)
        rows["time"], rows["offset"], rows["shape"] = readings.times, readings.offsets, readings.shape_of
        arrivals = np.minimum(np.where(readings.arrivals > 0, readings.arrivals, readings.times), now)
        rows["arrival"] = np.maximum.accumulate(np.maximum(arrivals, self.progress.arrival))
        rows["stamp"] = np.maximum.accumulate(np.maximum(np.minimum(readings.times, arrivals), self.progress.stamp))
        if len(rows):
            stamp, arrival, offset = rows[["stamp", "arrival", "offset"]][-1].item()
            self.progress = Progress(self.progress.epoch, max(offset + 1, self.progress.offset), stamp, arrival)
        if not routes.any():
            return readings, []
        keys = np.fromiter(readings.keys, object, len(readings))
        bursts = None if readings.bursts is None else packed(readings.bursts)
        load = Load(keys, rows, readings.values, readings.shapes, dict(readings.labels), bursts)
        return _staying(readings, routes), list(self._by_destination(load, routes))

    def _by_destination(self, load: Load, routes: Integers) -> Iterator[tuple[int, Load]]:
        for destination, leads_there in enumerate(self._leads_to):
            if len(chosen := np.flatnonzero(leads_there[routes])):
                yield destination, load[chosen]

    def _look_up(self, keys: Sequence[bytes]) -> Integers:
        if len(keys) > 1:  # for one key, `itemgetter` gives no tuple
            with suppress(KeyError):
                return as_integers(itemgetter(*keys)(self._route_of))
        if len(self._route_of) > self._most_keys:  # keys that never repeat must not fill the memory
            self._route_of.clear()
        for key in set(keys).difference(self._route_of):
            self._route_of[key] = self._number_of(self.routes.destinations(key, self.partitions))
        return np.fromiter(map(self._route_of.__getitem__, keys), np.int64, len(keys))

    def _number_of(self, destinations: tuple[int, ...]) -> int:
        if destinations not in self._numbers:
            self._numbers[destinations] = len(self._numbers)
            self._leads_to = np.column_stack([self._leads_to, np.isin(np.arange(self.partitions), destinations)])
        return self._numbers[destinations]


def _staying(readings: Readings, routes: Integers) -> Readings:
    if not routes.any():
        return readings
    return replace(readings.take(np.flatnonzero(routes == _STAYS)), presences=readings.presences)
