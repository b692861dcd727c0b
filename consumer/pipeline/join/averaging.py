"""Which values may go into a step's mean. Where none may, the step takes its last."""

from typing import NamedTuple

import numpy as np

from consumer.config.rule import Rule
from consumer.config.running import parse_condition
from consumer.config.settings import Config
from consumer.config.signal import signal_for
from consumer.pipeline.join.tags import Tags
from detectors.core.compiled import Flags, Floats, Integers
from detectors.core.scores import LARGEST_VALUE


class _Measurements(NamedTuple):
    lowest: float = -LARGEST_VALUE
    highest: float = LARGEST_VALUE
    error_codes: tuple[float, ...] = ()


_NONE = _Measurements(np.inf, -np.inf)


class Averaging:
    def __init__(self, config: Config, tags: Tags) -> None:
        self._config = config
        self._tags = tags
        self._kinds = {_Measurements(): 0}
        self._by_channel: dict[tuple[int, str], int] = {}  # with the rule's id
        self._kind_of = np.zeros(0, np.int64)  # by tag

    def allows(self, tags: Integers, values: Floats) -> Flags:
        self._follow_new_tags()
        allowed: Flags = np.abs(values) <= LARGEST_VALUE
        if len(self._kinds) > 1:
            kinds = self._kind_of[tags]
            for kind, (lowest, highest, codes) in enumerate(self._kinds):
                if kind and len(own := values[chosen := np.flatnonzero(kinds == kind)]):
                    with np.errstate(over="ignore"):  # a code may have been through a 32-bit float
                        is_code = np.isin(own, codes) | np.isin(own, np.array(codes, np.float32))
                    allowed[chosen] &= (own >= lowest) & (own <= highest) & ~is_code
        return allowed

    def _follow_new_tags(self) -> None:
        tags, known = self._tags, len(self._kind_of)
        if assets := tags.grid.tags["asset"][known : len(tags.keys)].tolist():
            rules = {asset: self._config.rule_for(tags.assets[asset]) for asset in set(assets)}
            kinds = [self._kind(rules[asset], name) for asset, name in zip(assets, tags.channels[known:], strict=True)]
            self._kind_of = np.concatenate([self._kind_of, kinds])

    def _kind(self, rule: Rule, channel: str) -> int:
        if (id(rule), channel) not in self._by_channel:
            self._by_channel[id(rule), channel] = self._kinds.setdefault(_measurements(rule, channel), len(self._kinds))
        return self._by_channel[id(rule), channel]


def _measurements(rule: Rule, channel: str) -> _Measurements:
    """The mean of a counter, an angle, a recipe's number or a state's code is none of these things."""
    signal, condition = signal_for(channel, rule.signals), parse_condition(rule.running) if rule.running else ()
    is_code = any(each.field == channel and each.operator in ("==", "!=") for group in condition for each in group)
    if is_code or channel in rule.mode or signal.period or rule.is_counter(channel):
        return _NONE
    return _Measurements(*(signal.valid or (-LARGEST_VALUE, LARGEST_VALUE)), signal.error_codes or ())
