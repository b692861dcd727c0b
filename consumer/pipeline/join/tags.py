"""The assets of one partition and their tags, numbered as the grid's kernels need them."""

from collections import defaultdict
from itertools import pairwise

import msgspec
import numpy as np

from consumer.config.asset import Asset
from consumer.config.settings import Config
from consumer.model.readings import MOST_CHANNELS, Channels
from consumer.pipeline.join.grid_state import ASSET, CELL, NO_ROOM, NO_TAG, TAG, Grid
from detectors.core.table import grow

_SPARE_CELLS = 3  # beside those of `grace`: the open step, the first one's longer wait, and rounding


class SavedTags(msgspec.Struct):
    settings: bytes  # all of `assets`
    assets: list[tuple[str, int]]  # each one's name, and its place in the settings
    tags: list[tuple[str, str]]  # each one's channel and key
    arrays: list[bytes]


class Tags:
    def __init__(self, config: Config) -> None:
        self._settings, self._most = config.assets, config.max_series
        steps = max((int(np.ceil(each.wait / each.every)) for each in config.assets if each.every), default=0)
        cells = np.zeros((1, steps + _SPARE_CELLS), CELL)
        self.grid = Grid(np.zeros(1, ASSET), np.zeros(1), np.zeros(1, TAG), cells, np.full(1, np.inf))
        self.assets: list[str] = []
        self.channels: list[str] = []  # by tag, as `keys` is
        self.keys: list[str] = []
        self.changed: set[int] = set()  # assets with new tags, until `link`
        self._places: list[int] = []  # of the assets' settings
        self._numbers: dict[str, int] = {}
        self._tags_of: list[dict[str, int]] = []  # by asset and channel
        self._members: defaultdict[int, list[str]] = defaultdict(list)  # by the place of their settings

    def members_of(self, settings: Asset) -> list[str]:
        return self._members[self._settings.index(settings)]

    def key_of(self, asset: str, channel: str) -> str | None:
        tag = self._tags_of[self._numbers[asset]].get(channel) if asset in self._numbers else None
        return None if tag is None else self.keys[tag]

    def enrol(self, asset: str, settings: Asset, channel: str, key: str, is_shared: bool) -> int:
        """Return the tag's number, or `NO_ROOM`."""
        if asset not in self._numbers:
            if len(self.keys) >= self._most:
                return NO_ROOM
            self._add_asset(asset, settings)
        number = self._numbers[asset]
        if (tag := self._tags_of[number].get(channel)) is not None:
            return tag
        if len(self.keys) >= self._most or len(self._tags_of[number]) >= MOST_CHANNELS:
            return NO_ROOM
        return self._add_tag(number, channel, key, is_shared, is_known=False)

    def link(self) -> dict[int, Channels]:
        """Put new tags in their assets' lists. Return the channels of those assets."""
        shapes, following = {}, self.grid.tags["next"]
        while self.changed:
            tags = self._tags_of[number := self.changed.pop()]
            shapes[number] = tuple(sorted(tags))
            self.grid.assets["first_tag"][number] = tags[shapes[number][0]] if tags else NO_TAG
            for tag, after in pairwise([*map(tags.__getitem__, shapes[number]), NO_TAG]):
                following[tag] = after
        return shapes

    def save(self) -> SavedTags:
        assets, due, tags, cells, _ = self.grid
        count, tag_count = len(self.assets), len(self.keys)
        return SavedTags(
            self._fingerprint(),
            list(zip(self.assets, self._places, strict=True)),
            list(zip(self.channels, self.keys, strict=True)),
            [array.tobytes() for array in (assets[:count], due[:count], tags[:tag_count], cells[:tag_count])],
        )

    def load(self, saved: SavedTags) -> None:
        """Under other settings, assets start with no tags. Their series keep what they have learned."""
        if saved.settings != self._fingerprint() or not saved.assets:
            return
        self._make_room(len(saved.assets), len(saved.tags))
        for array, content in zip(self.grid, saved.arrays, strict=False):
            array.reshape(-1).view(np.uint8)[: len(content)] = np.frombuffer(content, np.uint8)
        for name, place in saved.assets:
            self._name_asset(name, place)
        for number, (channel, key) in zip(self.grid.tags["asset"].tolist(), saved.tags, strict=False):
            self._name_tag(number, channel, key)
        self.grid.next_due[0] = self.grid.due[: len(self.assets)].min()

    def _fingerprint(self) -> bytes:
        return msgspec.msgpack.encode(self._settings, enc_hook=float)

    def _make_room(self, assets: int, tags: int) -> None:
        grow((self.grid.assets, self.grid.due), assets)
        grow((self.grid.tags, self.grid.cells), tags)

    def _add_asset(self, name: str, settings: Asset) -> None:
        """Tags that the config lists are known from the start, so that one model has them all."""
        number = self._name_asset(name, self._settings.index(settings))
        self._make_room(number + 1, 0)
        asset = self.grid.assets[number]
        asset["every"], asset["grace"], asset["stale_after"] = settings.every, settings.wait, settings.hold
        asset["is_young"] = True
        asset["step"] = asset["clock"] = asset["last_own"] = -np.inf
        self.grid.due[number] = np.inf
        for channel, key in (settings.listed | settings.shared).items():
            self._add_tag(number, channel, key, channel in settings.shared, is_known=True)

    def _add_tag(self, number: int, channel: str, key: str, is_shared: bool, is_known: bool) -> int:
        tag = self._name_tag(number, channel, key)
        self._make_room(0, tag + 1)
        self.grid.tags[tag] = number, NO_TAG, (-np.inf, np.nan, 0), 0.0, is_shared, is_known, False, False
        self.grid.assets["width"][number] += is_known
        return tag

    def _name_asset(self, name: str, place: int) -> int:
        number = self._numbers[name] = len(self.assets)
        self.assets.append(name)
        self._places.append(place)
        self._tags_of.append({})
        self._members[place].append(name)
        self.changed.add(number)
        return number

    def _name_tag(self, number: int, channel: str, key: str) -> int:
        tag = self._tags_of[number][channel] = len(self.keys)
        self.channels.append(channel)
        self.keys.append(key)
        self.changed.add(number)
        return tag
