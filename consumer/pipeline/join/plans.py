"""What becomes of each forwarded reading: the tags that its fields feed, and the series that it passes into whole."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np

from consumer.config.asset import SOLE_FIELD
from consumer.config.settings import Config
from consumer.model.readings import Channels, key_text
from consumer.pipeline.join.grid_state import NO_TAG
from consumer.pipeline.join.parcel import Load
from consumer.pipeline.join.routes import Routes, Target
from consumer.pipeline.join.tags import Tags
from detectors.core.compiled import Integers
from detectors.core.table import grow

_UNKNOWN = -1
_MOST_TEXTS = 10_000  # states and modes have few values, so more is a mistake that must not fill the memory

_PLAN = np.dtype([("first", np.int64), ("count", np.int64), ("series", np.int64), ("feeds_tags", np.bool_)])
_FEED = np.dtype([("tag", np.int64), ("column", np.int64), ("text", np.int64)])


class Feeds(NamedTuple):
    """One for each field of each asset that a reading goes to, and at least one for each reading."""

    readings: Integers
    tags: Integers
    columns: Integers
    texts: Integers  # numbered from 1, where the value is a text


class Plans:
    def __init__(self, config: Config, tags: Tags, partition: int, partitions: int) -> None:
        self.partitions = partitions
        self.series: list[bytes] = []  # that readings pass into
        self._config = config
        self._tags = tags
        self._partition = partition
        self._routes = Routes(config)
        self._operating_fields = set(config.operating_fields)
        self._known: defaultdict[Channels, dict[bytes, int]] = defaultdict(dict)
        self._plans, self._feeds = np.zeros(1, _PLAN), np.zeros(1, _FEED)
        self._plan_count = self._feed_count = 0

    @property
    def is_full(self) -> bool:
        return max(self._plan_count, self._feed_count // 4) > self._config.max_series

    def of(self, load: Load, texts: dict[str, int]) -> tuple[Feeds, Integers]:
        """Return the feeds, and each reading's place in `series` or -1. New texts are added to `texts`."""
        numbers = np.empty(len(load), np.int64)
        for shape in np.unique(load.rows["shape"]).tolist() if len(load.shapes) > 1 else [0]:
            chosen = np.flatnonzero(load.rows["shape"] == shape) if len(load.shapes) > 1 else slice(None)
            keys = load.keys[chosen].tolist()
            numbers[chosen] = np.fromiter(map(self._known[load.shapes[shape]].get, keys, repeat(_UNKNOWN)), np.int64)
        for column in load.labels.values():
            numbers[np.not_equal(column, np.array(None)) & self._plans["feeds_tags"][numbers]] = _UNKNOWN
        for reading in np.flatnonzero(numbers == _UNKNOWN).tolist():  # in order, since that numbers the assets
            labels = {name: text for name, column in load.labels.items() if (text := column[reading]) is not None}
            numbers[reading] = self._plan(load.keys[reading], load.shapes[load.rows["shape"][reading]], labels, texts)
        plans = self._plans.take(numbers)
        readings = np.repeat(np.arange(len(load)), plans["count"])
        starts = plans["count"].cumsum() - plans["count"]
        feeds = self._feeds.take(np.arange(len(readings)) + (plans["first"] - starts)[readings])
        return Feeds(readings, feeds["tag"], feeds["column"], feeds["text"]), plans["series"]

    def _plan(self, key: bytes, shape: Channels, labels: dict[str, str], texts: dict[str, int]) -> int:
        known = self._known[shape]
        if key in known and not (labels and self._plans["feeds_tags"][known[key]]):
            return known[key]
        targets, series = self._routes.targets(key), self._routes.passes_into(key)
        feeds = [
            (self._tags.enrol(asset, target.settings, channel, key_text(key), target.is_shared), column, text)
            for target in targets
            if target.settings.every
            for channel, column, text in self._fields(target, shape, labels, texts)
            for asset in self._assets_of(target, is_alone=len(targets) == 1)
        ]
        number = self._add(feeds or [(NO_TAG, 0, 0)], series, any(each.settings.every for each in targets))
        if not (labels and self._plans["feeds_tags"][number]) and all(each.asset is not None for each in targets):
            known[key] = number
        return number

    def _assets_of(self, target: Target, is_alone: bool) -> list[str]:
        """A key with several targets has gone to the partitions of them all."""
        if target.asset is None:
            return self._tags.members_of(target.settings)
        is_here = is_alone or self._routes.home_of(target.asset, self.partitions) == self._partition
        return [target.asset] if is_here else []

    def _fields(
        self, target: Target, shape: Channels, labels: dict[str, str], texts: dict[str, int]
    ) -> Iterator[tuple[str, int, int]]:
        for column, field in enumerate(shape):
            is_sole = len(shape) == 1 or field == SOLE_FIELD
            yield (target.channel if is_sole else f"{target.channel}.{field}") if target.channel else field, column, 0
        for field, text in labels.items():
            channel = target.channel if target.channel and field == SOLE_FIELD else field
            if channel in self._operating_fields and (text in texts or len(texts) < _MOST_TEXTS):
                yield channel, 0, texts.setdefault(text, len(texts) + 1)

    def _add(self, feeds: list[tuple[int, int, int]], series: bytes | None, feeds_tags: bool) -> int:
        number, first = self._plan_count, self._feed_count
        self._plan_count, self._feed_count = number + 1, first + len(feeds)
        grow((self._plans,), self._plan_count)
        grow((self._feeds,), self._feed_count)
        self._plans[number] = first, len(feeds), -1 if series is None else len(self.series), feeds_tags
        self._feeds[first : self._feed_count] = feeds
        if series is not None:
            self.series.append(series)
        return number
