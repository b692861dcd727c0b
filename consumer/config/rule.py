"""How the series whose keys match a pattern are watched."""

import math
from fnmatch import fnmatchcase
from typing import Literal

import msgspec
import numpy as np

from consumer.config.bearing import Bearing
from consumer.config.durations import Duration
from consumer.config.health import Health
from consumer.config.iso_20816 import Iso20816
from consumer.config.maintenance import Window
from consumer.config.running import parse_condition
from consumer.config.signal import Signal, matches, signal_for
from consumer.model.events import KINDS, EventKind
from detectors.core.compiled import Flags, Floats
from detectors.core.detector import Detector
from detectors.core.local_time import DAY, zone_named


class Rule(msgspec.Struct, frozen=True, kw_only=True):
    """A rule with nothing left to inherit: each detector carries its own budget."""

    match: str = "*"  # a shell-style pattern on the key
    detectors: tuple[Detector, ...]
    kinds: tuple[EventKind, ...] = KINDS
    direction: Literal["up", "down", "both"] = "both"
    min_deviation: float = 0.0  # in the sensor's unit
    counters: tuple[str, ...] = ()  # shell-style patterns on the channel
    joint: bool = True  # whether channels that arrive together share a model
    timezone: str = "UTC"
    maintenance: tuple[Window, ...] = ()
    silent_after: float | None = None  # None: learned from each series
    expire_after: float = 30 * DAY
    signals: dict[str, Signal] = {}  # by shell-style pattern on the channel
    running: str | None = None  # a condition
    settle: Duration = Duration(0)
    mode: tuple[str, ...] = ()  # fields whose values name the operating mode
    context: tuple[str, ...] = ()  # shell-style patterns on the channel
    health: Health | bool = False  # the loader turns `true` into the defaults
    peers: str | None = None  # series whose rules give the same name are compared
    iso_20816: Iso20816 | None = None
    bearings: tuple[Bearing, ...] = ()

    def __post_init__(self) -> None:
        zone_named(self.timezone)
        if not 0 <= self.min_deviation < math.inf:
            raise ValueError("min_deviation must be zero or more")
        if len(set(self.mode)) < len(self.mode):
            raise ValueError("mode names a field twice")
        if self.peers is not None and not self.peers.strip():
            raise ValueError("peers must name a group, such as feed-pumps")
        if len({bearing.name for bearing in self.bearings}) < len(self.bearings):
            raise ValueError("bearings must each have a name of their own")
        if self.running is not None:
            parse_condition(self.running)

    @property
    def operating_fields(self) -> tuple[str, ...]:
        """The fields that `running` and `mode` name."""
        groups = () if self.running is None else parse_condition(self.running)
        return tuple(dict.fromkeys([*(each.field for group in groups for each in group), *self.mode]))

    def zones_of(self, channel: str) -> Iso20816 | None:
        zones = self.iso_20816
        return zones if zones and any(matches(channel, pattern) for pattern in zones.channels) else None

    def signal_of(self, channel: str) -> Signal:
        signal, zones = signal_for(channel, self.signals), self.zones_of(channel)
        return zones.laid_under(signal) if zones else signal

    def is_counter(self, channel: str) -> bool:
        return any(fnmatchcase(channel, pattern) for pattern in self.counters)

    def in_maintenance(self, times: Floats) -> Flags:
        covered = np.zeros(len(times), np.bool_)
        for window in self.maintenance:
            covered |= window.covers(times, self.timezone)
        return covered
