"""Notices keys that are the tags of several machines, and gives the template that joins them."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from consumer.config.asset import HELD_STEPS, USUAL_HOLD
from consumer.files.hints import listed, plural

_SEPARATORS = "/.:_"  # before a channel's name, the likeliest first
_SERIAL = re.compile(r"[\W_]*\d+")  # numbers machines, and names no quantity
_STEPS = {"100ms": 0.1, "1s": 1, "2s": 2, "5s": 5, "10s": 10, "30s": 30, "1m": 60, "2m": 120, "3m": 180, "5m": 300}
_STEPS |= {"10m": 600, "15m": 900, "30m": 1800, "1h": 3600, "6h": 21600, "1d": 86400}
_JITTER = 1.1


class _Split(NamedTuple):
    separator: str
    channels_of: dict[str, set[str]]  # by asset


def advise_assets(keys: Collection[str], intervals: Sequence[float]) -> list[str]:
    """Take the keys of single values, and their usual pauses in order. Return lines to show, or none."""
    split = next(filter(None, (_split_at(separator, keys) for separator in _SEPARATORS)), None)
    if split is None:
        return []
    settings = _template(split) | _grid(intervals)
    line = ", ".join(f"{name}: {json.dumps(text, ensure_ascii=False)}" for name, text in settings.items())
    channels = sorted(set().union(*split.channels_of.values()))
    return [
        f"The keys look like tags of {plural(len(split.channels_of), 'machine')}: {listed(channels, 6)}.",
        "To judge each machine's tags together, add to the config:",
        "",
        "assets:",
        f"- {{{line}}}".replace("${", "$${"),
    ]


def _split_at(separator: str, keys: Collection[str]) -> _Split | None:
    """Most keys must end in a name that several machines have, beside another such name."""
    channels_of: defaultdict[str, set[str]] = defaultdict(set)
    for asset, _, channel in (key.rpartition(separator) for key in keys if not re.search("[{}*]", key)):
        if asset and channel and "/" not in channel and not _SERIAL.fullmatch(channel):
            channels_of[asset].add(channel)
    for depth, _ in Counter(asset.count("/") for asset in channels_of).most_common(1):
        alike = {asset: channels for asset, channels in channels_of.items() if asset.count("/") == depth}
        uses = Counter(channel for channels in alike.values() if len(channels) > 1 for channel in channels)
        common = [count for count in uses.values() if count > 1]
        if len(common) > 1 and 2 * sum(common) > len(keys):
            return _Split(separator, alike)
    return None


def _template(split: _Split) -> dict[str, str]:
    """Each level of the path that varies becomes a placeholder, and all of them make the name."""
    levels = [set(level) for level in zip(*(asset.split("/") for asset in split.channels_of), strict=True)]
    varying = [at for at, level in enumerate(levels) if len(level) > 1]
    names = {at: f"{{level{at + 1}}}" for at in varying} | {varying[-1]: "{asset}"}
    parts = [names.get(at) or min(level) for at, level in enumerate(levels)]
    if len(levels) == 1:
        heads = {"".join(asset.rpartition(split.separator)[:2]) for asset in levels[0]}
        parts[0] = (min(heads) if len(heads) == 1 else "") + parts[0]
    template = {"tags": f"{'/'.join(parts)}{split.separator}{{channel}}"}
    return template | {"name": "/".join(names.values())} if len(names) > 1 else template


def _grid(intervals: Sequence[float]) -> dict[str, str]:
    """A step holds a reading of most tags, and the slowest is not stale between two of its own."""
    every = _step_for(intervals[len(intervals) // 2] if intervals else 60)
    hold = HELD_STEPS * max(intervals, default=0)
    is_slow = hold > max(USUAL_HOLD, HELD_STEPS * _STEPS[every]) * _JITTER
    return {"every": every, "stale_after": _step_for(hold)} if is_slow else {"every": every}


def _step_for(seconds: float) -> str:
    return next((name for name, length in _STEPS.items() if length * _JITTER >= seconds), "1d")
