"""The series of one partition: their keys, their numbers, and what is known about each."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import repeat
from operator import itemgetter

import numpy as np

from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.model.events import Event
from consumer.model.packed import Packed
from consumer.model.readings import key_bytes, key_text
from consumer.model.status import LastEvent
from consumer.state.deadlines import BLOCK, Deadlines, change_timeouts
from consumer.state.key_cache import KeyCache
from consumer.state.ledger import LEDGER, NO_TABLE, REFUSED, SAVED
from consumer.state.quota import Quota
from consumer.state.record import AlertHistory, FalseAlarms, Timeouts
from consumer.state.timing import TIMING
from detectors.core.compiled import Integers
from detectors.core.table import as_integers, grow

_NEWCOMER = np.zeros((), LEDGER)
_NEWCOMER["table"], _NEWCOMER["included"], _NEWCOMER["unsaved_since"] = NO_TABLE, -1, SAVED


class SeriesIndex:
    """Numbers series densely, so that a batch finds its state by indexing arrays."""

    def __init__(self, config: Config, quota: Quota) -> None:
        self.config = config
        self.numbers: dict[bytes, int] = {}
        self.keys: list[bytes] = []
        self.rules: list[Rule] = []
        self.histories: dict[int, AlertHistory] = {}
        self.false_alarms: dict[int, FalseAlarms] = {}
        self.undo_points: dict[int, bytes] = {}
        self.alerted: set[int] = set()  # since their last snapshots
        self.timing, self.ledger = np.zeros(1, TIMING), np.zeros(1, LEDGER)
        self.deadlines = Deadlines(self.timing, self.ledger, np.zeros(1), np.zeros(1))
        self._quota = quota
        self._vacant: list[int] = []
        self._cache = KeyCache()
        self.reschedule()

    def look_up(self, keys: Sequence[bytes]) -> Integers:
        """Return each key's number, enrolling new keys while the quota lasts."""
        if isinstance(keys, Packed):
            return self._cache.look_up(keys, len(self.numbers), self._look_up_each)
        return self._look_up_each(keys)

    def number_of(self, key: str) -> int | None:
        """Return the number of the series whose key is spelled like this."""
        number = self.numbers.get(key.encode(errors="replace"))
        return self.numbers.get(key_bytes(key)) if number is None else number

    def enrol(self, key: bytes) -> int:
        rule = self.config.rule_for(key_text(key))
        series = self._vacant.pop() if self._vacant else self._append(rule)
        self.numbers[key], self.keys[series] = series, key
        self.ledger[series] = _NEWCOMER
        self._assign(series, rule)
        self._quota.used += 1
        return series

    def reconfigure(self, config: Config) -> Integers:
        """Match every key to its rule again, and return the series whose rule has changed."""
        self.config, moved = config, []
        for key, series in self.numbers.items():
            if (rule := config.rule_for(key_text(key))) != self.rules[series]:
                earlier = self.timeouts(series)
                self._assign(series, rule)
                self.move_deadline(series, earlier)
                moved.append(series)
        self.reschedule()
        return np.array(moved, np.int64)

    def timeouts(self, series: int) -> Timeouts:
        return self.rules[series].silent_after or 0.0, self.rules[series].expire_after

    def move_deadline(self, series: int, earlier: Timeouts) -> None:
        """Bring a deadline that was set under earlier timeouts into line with the series' rule. Then `reschedule`."""
        if earlier != self.timeouts(series):
            self.ledger["silent_after"][series], self.ledger["expire_after"][series] = earlier
            change_timeouts(self.timing[series], self.ledger[series], *map(float, self.timeouts(series)))

    def remember(self, series: int, event: Event, arrival: float) -> None:
        earlier = self.histories[series].last_alerts if series in self.histories else {}
        last_event = LastEvent(event.id, event.kind, event.timestamp, event.summary)
        self.histories[series] = AlertHistory(last_event, earlier | {event.kind: arrival})
        self.alerted.add(series)

    def forget_alerts(self) -> Integers:
        """Drop the history of the series that have raised an event since their last snapshots, and return them."""
        alerted = np.fromiter(self.alerted, np.int64)
        while self.alerted:
            self.histories.pop(self.alerted.pop(), None)
        return alerted

    def remove(self, series: int) -> None:
        del self.numbers[self.keys[series]]
        self.timing[series] = 0
        self.ledger["unsaved_since"][series] = SAVED
        for notes in (self.histories, self.false_alarms, self.undo_points):
            notes.pop(series, None)
        self._vacant.append(series)
        self._cache.forget(series)
        self._quota.used -= 1

    def reschedule(self) -> None:
        """Have the next arrival look at every series' deadline."""
        blocks = len(self.timing) // BLOCK + 1
        self.deadlines = Deadlines(self.timing, self.ledger, np.full(blocks, -np.inf), np.full(1, -np.inf))

    def close(self) -> None:
        self._quota.used -= len(self.numbers)
        self.numbers.clear()
        self._cache = KeyCache()

    def _look_up_each(self, keys: Sequence[bytes]) -> Integers:
        if len(keys) > 1:  # for one key, `itemgetter` gives no tuple
            with suppress(KeyError):
                return as_integers(itemgetter(*keys)(self.numbers))
        series = np.fromiter(map(self.numbers.get, keys, repeat(REFUSED)), np.int64, len(keys))
        for index in np.flatnonzero(series == REFUSED).tolist():
            if (number := self.numbers.get(keys[index])) is not None:
                series[index] = number
            elif not self._quota.is_spent:
                series[index] = self.enrol(keys[index])
        return series

    def _assign(self, series: int, rule: Rule) -> None:
        self.rules[series] = rule
        self.ledger["silent_after"][series] = rule.silent_after or 0.0
        self.ledger["expire_after"][series] = rule.expire_after

    def _append(self, rule: Rule) -> int:
        self.keys.append(b"")
        self.rules.append(rule)
        if len(self.keys) > len(self.timing):
            grow((self.timing, self.ledger), len(self.keys))
            self.reschedule()
        return len(self.keys) - 1
