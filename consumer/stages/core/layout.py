"""The channels of a table's series, as one stage receives them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from consumer.config.rule import Rule
from consumer.config.signal import Signal
from consumer.model.readings import Channels, Groups
from consumer.state.channel_state import ChannelState
from consumer.state.model_state import Identity, Model


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    settings: Signal
    title: str  # for people: a counter's ends in `/s`
    unit: str  # empty if none is set
    form: str  # the title, and all that was done to its signal. A model goes on only from state of the same form
    period: float | None = None  # after which its values start again
    modelled: bool = True  # False if it only describes the others, as context does
    explained: bool = False  # whether its signal is what the context leaves, in standard deviations


@dataclass(frozen=True, slots=True)
class Layout:
    rule: Rule
    groups: Groups
    columns: tuple[Column, ...]  # those seen, and then those that detectors ask for by name and are yet to be
    # Detectors' models that a narrower table has handed over, with their state.
    inherited: Mapping[Identity, Model] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, rule: Rule, groups: Groups) -> Self:
        names = dict.fromkeys(chain(*groups, *(detector.named_channels() for detector in rule.detectors)))
        signals = {name: rule.signal_of(name) for name in names}
        return cls(
            rule, groups, tuple(Column(name, each, name, each.unit or "", name) for name, each in signals.items())
        )

    @property
    def names(self) -> Channels:
        return tuple(column.name for column in self.columns)

    def with_columns(self, columns: Iterable[Column]) -> Self:
        return replace(self, columns=tuple(columns))

    def channel_state(self, dtype: np.dtype[Any]) -> ChannelState:
        return ChannelState(dtype, len(self.columns), sum(map(len, self.groups)))
