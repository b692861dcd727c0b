"""Whether a machine is sometimes off, and which field shows it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from consumer.advice.dependence import EXPLAINS, changes, explained
from consumer.advice.excerpt import Fields
from consumer.config.running import number_or_text
from consumer.model.readings import MOST_MODES, LabelColumn
from detectors.core.compiled import Flags, Floats

_AT_REST, _SLOWEST = 0.1, 0.25  # of a channel's highest: a machine passes quickly between the two
_SHORTEST_STAY = 5  # readings, on average. Anything shorter is more like a dropout
_DRIVES = re.compile(r"speed|rpm|freq|hz|power|watt|kw|current|amp|run|load|flow", re.IGNORECASE)
_OFF_WORDS = re.compile(r"off|stop(ped)?|idle|stand-?by|down|halt(ed)?|aus", re.IGNORECASE)
_PLAIN = re.compile(r"(?!(?i:and|or|not)$)[^\W\d][\w.-]*")


class Stops(NamedTuple):
    field: str
    condition: str  # without any threshold
    threshold: float | None
    running: Flags


def find_stops(fields: Fields) -> Stops | None:
    """A field that says so in words comes first, and then one that is named like a drive."""
    channels = sorted(fields.channels, key=lambda name: not _DRIVES.search(name))
    by_labels = (each for name, texts in fields.labels.items() for each in _by_label(name, texts, fields))
    by_channels = (each for name in channels for each in _by_channel(name, fields))
    return next(by_labels, None) or next(by_channels, None)


def _by_label(name: str, texts: LabelColumn, fields: Fields) -> Iterator[Stops]:
    states = sorted(set(texts.tolist()))
    if not 1 < len(states) <= 2 * MOST_MODES:
        return
    off = [
        state
        for state in states
        if any(_rests(values, texts == state, _OFF_WORDS.fullmatch(state)) for values in fields.channels.values())
    ]
    on, running = [state for state in states if state not in off], ~np.isin(texts, off)
    if _alternates(running):
        tests = [f"== {_quoted(on[0])}"] if len(on) == 1 else [f"!= {_quoted(state)}" for state in off]
        yield Stops(name, " and ".join(f"{_quoted(name)} {test}" for test in tests), None, running)


def _rests(values: Floats, in_state: Flags, says_off: object) -> bool:
    here, elsewhere = np.median(np.abs(values[in_state])), np.percentile(np.abs(values[~in_state]), 90)
    is_low = here < elsewhere if says_off else here < _AT_REST * elsewhere
    return bool(is_low and (says_off or explained(values, in_state.astype(np.int64)) > EXPLAINS / 2))


def _by_channel(name: str, fields: Fields) -> Iterator[Stops]:
    values = fields.channels[name]
    highest = np.percentile(values, 98)
    running = values > _AT_REST * highest
    if highest <= 0 or np.percentile(values, 2) < -_AT_REST * highest or not _alternates(running):
        return
    passing = np.count_nonzero(running & (values < _SLOWEST * highest))
    others = [other for each, other in fields.channels.items() if each != name]
    is_shared = not others or any(explained(other, running.astype(np.int64)) > EXPLAINS for other in others)
    if 10 * passing < min(running.sum(), (~running).sum()) and (is_shared or _DRIVES.search(name)):
        halfway = (np.percentile(values[~running], 90) + np.percentile(values[running], 5)) / 2
        yield Stops(name, f"{_quoted(name)} >", round(float(halfway), 1 - math.floor(math.log10(halfway))), running)


def _alternates(running: Flags) -> bool:
    """One stop alone may be a sensor that has died."""
    stays = changes(running) / 2
    return stays >= 1 and min(running.sum(), (~running).sum()) >= max(_SHORTEST_STAY * stays, 0.02 * len(running))


def _quoted(word: str) -> str:
    is_plain = _PLAIN.fullmatch(word) and (isinstance(number_or_text(word), str) or word in ("true", "false"))
    return word if is_plain else f"'{word}'" if '"' in word else f'"{word}"'
