"""Labels: the fields that `running` and `mode` name, where they are not channels. Text and booleans are such."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from consumer.model.readings import LabelColumn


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
    return {name: label for name in wanted if name not in channels and (label := label_in(leaves.get(name)))}


def label_columns(
    table: Mapping[str, Sequence[Any]], wanted: Iterable[str], channels: Container[str]
) -> dict[str, LabelColumn]:
    return {name: as_column(map(label_in, table[name])) for name in wanted if name in table and name not in channels}


def as_column(labels: Iterable[str | None]) -> LabelColumn:
    return np.fromiter(labels, object)
