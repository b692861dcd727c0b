"""Joins in a backtest. What the service would forward waits on disk until every file or partition has been read."""

import heapq
import math
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile

import numpy as np

from consumer.config.settings import Config
from consumer.model.readings import Readings
from consumer.pipeline.join.merger import SourceId
from consumer.pipeline.join.parcel import Load, Parcel, Progress
from consumer.pipeline.join.router import Router

_PARCEL_SIZE = 4096  # readings
_PARCELS_AT_ONCE = 16


class Spool:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._file = TemporaryFile()  # noqa: SIM115
        self._parcels: defaultdict[SourceId, deque[tuple[int, int]]] = defaultdict(deque)  # their starts and sizes
        self._runs = 0
        self.readings = 0

    def divert(self, origin: tuple[str, int], batches: Iterable[Readings], is_file: bool) -> Iterator[Readings]:
        """Keep the readings that are to be joined, and yield the others.

        A file does not say when its rows arrived, so they count in order of time, whatever their order in it.
        """
        router, latest = Router(self._config, 1, Progress()), math.inf
        for readings in batches:
            kept, loads = router.split(readings, time.time())
            for _, load in loads:
                if is_file:
                    load = load[np.argsort(load.rows["time"], kind="stable")]
                    load.rows["stamp"] = load.rows["arrival"] = load.rows["time"]
                    self._runs += bool(load.rows["time"][0] < latest)
                    latest = load.rows["time"][-1]
                self._write(SourceId(*origin, self._runs), load)
            yield kept

    def parcels(self) -> Iterator[list[Parcel]]:
        """Yield them a few at a time, always from the source that is furthest behind, so that few readings wait."""
        behind = [(-math.inf, source) for source in sorted(self._parcels)]
        parcels = [_blank(source, Progress()) for source in self._parcels]
        while behind:
            _, source = heapq.heappop(behind)
            if self._parcels[source]:
                start, size = self._parcels[source].popleft()
                self._file.seek(start)
                parcels.append(Parcel.decode(self._file.read(size)))
                heapq.heappush(behind, (parcels[-1].progress.stamp, source))
            else:
                parcels.append(_blank(source, Progress(stamp=math.inf, arrival=math.inf)))
            if len(parcels) >= _PARCELS_AT_ONCE or not behind:
                yield parcels
                parcels = []

    def close(self) -> None:
        self._file.close()

    def _write(self, source: SourceId, load: Load) -> None:
        self.readings += len(load)
        for start in range(0, len(load), _PARCEL_SIZE):
            part = load[start : start + _PARCEL_SIZE]
            stamp, arrival = part.rows[["stamp", "arrival"]][-1].item()
            record = _blank(source, Progress(stamp=stamp, arrival=arrival)).holding(part).encode()
            self._parcels[source].append((self._file.tell(), self._file.write(record)))


def _blank(source: SourceId, progress: Progress) -> Parcel:
    return Parcel(topic=source.topic, partition=source.partition, run=source.run, progress=progress)
