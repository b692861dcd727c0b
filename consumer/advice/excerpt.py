"""A bounded sample of the first few series, spread over all their readings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from consumer.model.readings import LabelColumn, Readings, key_text
from detectors.core.compiled import Flags, Floats

_MOST_SERIES = 16
_MOST_CHANNELS = 64  # pairs of them are compared
_MOST_READINGS = 50_000


class Fields(NamedTuple):
    """One series in order of time. A field's value stands until its next."""

    channels: dict[str, Floats]
    labels: dict[str, LabelColumn]

    def where(self, chosen: Flags) -> "Fields":
        channels = {name: column[chosen] for name, column in self.channels.items()}
        return Fields(channels, {name: column[chosen] for name, column in self.labels.items()})


class Excerpt:
    def __init__(self) -> None:
        self._keys: set[bytes] = set()
        self._batches: list[Readings] = []
        self._share = 1.0  # of their readings that is kept
        self._random = np.random.default_rng(0)  # a fixed stride could fall in step with keys that take turns

    def add(self, readings: Readings) -> None:
        if len(self._keys) < _MOST_SERIES:
            new = [key for key in dict.fromkeys(readings.keys) if key not in self._keys]
            self._keys.update(new[: _MOST_SERIES - len(self._keys)])
        if not self._keys.isdisjoint(readings.keys):
            thinned = self._thinned(replace(readings, bursts=None), self._share)
            self._batches.append(thinned.take(np.flatnonzero([key in self._keys for key in thinned.keys])))
        if sum(map(len, self._batches)) > _MOST_READINGS:
            self._share /= 2
            self._batches = [kept for each in self._batches if len(kept := self._thinned(each, 0.5))]

    def series(self) -> Iterator[tuple[str, Fields]]:
        for key in sorted(self._keys):
            own = [each.take(np.flatnonzero([other == key for other in each.keys])) for each in self._batches]
            yield key_text(key), _fields_of(own)

    def _thinned(self, readings: Readings, share: float) -> Readings:
        return readings if share == 1 else readings.take(np.flatnonzero(self._random.random(len(readings)) < share))


def _fields_of(batches: list[Readings]) -> Fields:
    count, start = sum(map(len, batches)), 0
    channels: defaultdict[str, Floats] = defaultdict(lambda: np.full(count, np.nan))
    labels: defaultdict[str, LabelColumn] = defaultdict(lambda: np.full(count, None))
    for readings in batches:
        for shape in np.unique(readings.shape_of).tolist():
            rows = np.flatnonzero(readings.shape_of == shape)
            for column, name in enumerate(readings.shapes[shape]):
                if name in channels or len(channels) < _MOST_CHANNELS:
                    channels[name][start + rows] = readings.values[rows, column]
        for name, texts in readings.labels.items():
            labels[name][start : start + len(readings)] = texts
        start += len(readings)
    usable = {name: np.abs(column) < 1e100 for name, column in channels.items()}
    sent = {name: np.not_equal(column, np.array(None)) for name, column in labels.items() if name not in channels}
    return Fields(
        {name: channels[name][_last_of(flags)] for name, flags in usable.items() if flags.any()},
        {name: labels[name][_last_of(flags)] for name, flags in sent.items() if flags.any()},
    )


def _last_of(present: Flags) -> list[int]:
    """Return for each reading the last that is present, or else the first."""
    positions: list[int] = np.maximum.accumulate(np.where(present, np.arange(len(present)), present.argmax())).tolist()
    return positions
