"""How the series whose keys match a pattern are watched."""

import math
from typing import Literal

import msgspec
import numpy as np

from consumer.config.maintenance import Window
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

    def __post_init__(self) -> None:
        zone_named(self.timezone)
        if not 0 <= self.min_deviation < math.inf:
            raise ValueError("min_deviation must be zero or more")

    def in_maintenance(self, times: Floats) -> Flags:
        covered = np.zeros(len(times), np.bool_)
        for window in self.maintenance:
            covered |= window.covers(times, self.timezone)
        return covered
