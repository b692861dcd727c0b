"""Labels: the fields that `running` and `mode` name, where they are not channels. Text and booleans are such."""

import math
import re
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from consumer.formats.naming import is_like_a_name
from consumer.model.readings import MOST_MODES, LabelColumn

EVERY = ("*",)  # in place of names: each field of text or a boolean. Only single messages are read so
MOST_GLIMPSED = 4  # fields that no rule names, and that a backtest keeps in case one tells the machine's state

_STATE_WORDS = re.compile("stat|mode|run|recipe|product|program|phase|grade", re.IGNORECASE)


def label_in(leaf: object) -> str | None:
    """Return a leaf as text, or None if it says nothing."""
    if type(leaf) is bool:
        return "true" if leaf else "false"
    if type(leaf) is str:
        return leaf or None
    if type(leaf) is float or type(leaf) is Decimal:
        return None if math.isnan(leaf) else str(leaf)
    return str(leaf) if type(leaf) is int and leaf.bit_length() < 1000 else None


def labels_in(leaves: Mapping[str, Any], wanted: Iterable[str], channels: Container[str]) -> dict[str, str]:
    if wanted == EVERY:
        wanted = [name for name, leaf in leaves.items() if type(leaf) in (str, bool)]
    return {name: label for name in wanted if name not in channels and (label := label_in(leaves.get(name)))}


def label_columns(
    table: Mapping[str, Sequence[Any]], wanted: Iterable[str], channels: Container[str]
) -> dict[str, LabelColumn]:
    return {name: as_column(map(label_in, table[name])) for name in wanted if name in table and name not in channels}


def state_like(values: Mapping[str, Collection[str]]) -> tuple[str, ...]:
    """Return the few fields that could name a state or a mode, given the values that each was seen with."""
    few = [name for name, seen in values.items() if 0 < len(seen) <= 2 * MOST_MODES and not is_like_a_name(name)]
    return tuple(sorted(few, key=lambda name: (not _STATE_WORDS.search(name), len(values[name]) == 1))[:MOST_GLIMPSED])


def as_column(labels: Iterable[str | None]) -> LabelColumn:
    return np.fromiter(labels, object)
