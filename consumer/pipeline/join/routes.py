"""Which series a key feeds, and in which partition of the repartition topic that series lives."""

import zlib
from collections import defaultdict
from typing import NamedTuple

from consumer.config.asset import Asset
from consumer.config.settings import Config
from consumer.model.readings import key_text


class Target(NamedTuple):
    asset: str | None  # None for every asset of the template
    channel: str  # empty if the reading's fields keep their names
    settings: Asset
    is_shared: bool = False  # whether the tag says nothing of this asset being alive


class Routes:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._templates = [each for each in config.assets if isinstance(each.tags, str)]
        self._listed: defaultdict[str, list[Target]] = defaultdict(list)
        for settings in config.assets:
            for channel, key in settings.listed.items():
                self._listed[key].append(Target(settings.name, channel, settings))
            for channel, key in settings.shared.items():
                asset = settings.name if settings.listed else None
                self._listed[key].append(Target(asset, channel, settings, is_shared=True))

    def targets(self, key: bytes) -> list[Target]:
        """Return every list that names the key, and the first template that fits it."""
        text = key_text(key)
        listed = self._listed.get(text, [])
        for settings in () if any(each.asset is None for each in listed) else self._templates:
            if found := settings.fit(text):
                return [*listed, Target(*found, settings)]
        return listed

    def destinations(self, key: bytes, partitions: int) -> tuple[int, ...]:
        """Return where a key's readings go, which is nowhere if they are judged where they are read."""
        if not (targets := self.targets(key)):
            text = key_text(key)
            return (self.home_of(text, partitions),) if self._config.rule_for(text).peers else ()
        if any(each.asset is None for each in targets):
            return tuple(range(partitions))
        return tuple(sorted({self.home_of(each.asset or "", partitions) for each in targets}))

    def passes_into(self, key: bytes) -> bytes | None:
        """Return the series that takes a forwarded key's readings as they are, if they are not only put on a grid."""
        if not (targets := self.targets(key)):
            return key
        return next((each.asset.encode() for each in targets if each.asset and not each.settings.every), None)

    def is_judged_in(self, series: str, partition: int, partitions: int) -> bool:
        """Tell whether a series that this partition has saved can still be its own, under the present config."""
        is_joined = bool(self._config.assets or self._config.rule_for(series).peers)
        return is_joined and self.home_of(series, partitions) == partition

    def home_of(self, series: str, partitions: int) -> int:
        """Peers live together. Stored state depends on this choice."""
        return zlib.crc32((self._config.rule_for(series).peers or series).encode()) % partitions
