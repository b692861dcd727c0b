"""The fields that a running machine's channels follow: modes, and context."""

import re
from typing import NamedTuple

import numpy as np

from consumer.advice.dependence import EXPLAINS, changes, explained, within_groups
from consumer.advice.excerpt import Fields
from consumer.model.readings import MOST_MODES
from detectors.core.compiled import Floats, Integers

_BINS = 10
_FEWEST_IN_A_GROUP = 10
_FEWEST_SWINGS = 4  # wear also moves channels together, but only one way
# What is done to a machine, and what it takes to do that. Data alone cannot tell a cause from its effect.
_CAUSES = [
    re.compile(words, re.IGNORECASE)
    for words in (
        r"speed|rpm|load|wind|ambient|outside|outdoor|set_?point|setting|demand|feed|throughput",
        r"freq|flow|torque|power|current",
    )
]
_SYMPTOMS = re.compile(r"vib|accel|bearing|noise", re.IGNORECASE)


class Driver(NamedTuple):
    field: str
    followers: list[str]
    groups: Integers  # of the readings, by the field's value


def find_mode(fields: Fields) -> Driver | None:
    """Return the field with a few values, that it comes back to, which sets the most channels' levels."""
    found = []
    for name, column in {**fields.labels, **fields.channels}.items():
        values, groups, counts = np.unique(column, return_inverse=True, return_counts=True)
        if 1 < len(values) <= min(MOST_MODES, changes(groups)) and counts.min() >= _FEWEST_IN_A_GROUP:
            # A coarse sensor has few values too, but flickers between neighbours, whose readings overlap.
            found.append(Driver(name, _followers(name, groups, fields.channels, 1 - EXPLAINS / 4), groups))
    return max((each for each in found if each.followers), key=lambda each: len(each.followers), default=None)


def find_context(fields: Fields, mode: Driver | None) -> list[Driver]:
    """Return the likely causes that other channels follow, or else the one channel that most of them do."""
    channels = {
        name: within_groups(values, mode.groups) if mode else values
        for name, values in fields.channels.items()
        if not (mode and name == mode.field)
    }
    found = []
    for name, values in channels.items():
        if (
            len(values) >= _BINS * _FEWEST_IN_A_GROUP
            and _swings(values) >= _FEWEST_SWINGS
            and not _SYMPTOMS.search(name)
        ):
            groups = np.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS), values)
            found.append(Driver(name, _followers(name, groups, channels, EXPLAINS), groups))
    found = [each for each in found if each.followers]
    for causes in _CAUSES:
        named = [each for each in found if causes.search(each.field)]
        if leading := [each for each in named if not all(map(causes.search, each.followers))] or named[:1]:
            return leading
    return sorted(found, key=lambda each: -len(each.followers))[:1]


def _followers(name: str, groups: Integers, channels: dict[str, Floats], share: float) -> list[str]:
    return [other for other, values in channels.items() if other != name and explained(values, groups) > share]


def _swings(values: Floats) -> int:
    """Count the passages between the lowest quarter and the highest."""
    low, high = np.percentile(values, [25, 75])
    return changes((values >= high)[(values <= low) | (values >= high)]) if low < high else 0
