"""How much of a source reaches the models. A source that is mostly lost would otherwise pass for a healthy plant."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from consumer.formats.leaves import WAVEFORM_HINT
from consumer.model.events import iso_time
from consumer.model.readings import MISDATED, Readings

_LARGE_SHARE = 0.2  # as in the alert TailwatchLosingReadings
_ALMOST_NOTHING, _ENOUGH = 0.05, 1000  # a share, and the readings that are worth a result whatever their share
_UNSET_BEFORE, _SET_AFTER = 366 * 86400.0, 946_684_800.0  # 1970, where a clock starts without a battery; and 2000

LATE = "older than the latest of their series"
_BAD = "without a usable value"
_SERIES_LIMIT = "of series beyond max_series"
_TIME_CURE = "Name the time with --time-column or `time`"
_FLAWED = "without a sound burst"
_ARRAY_CURE = f"{WAVEFORM_HINT}. Otherwise choose among the fields with --channels"
_CURES = {
    LATE: "If several sensors share a series, name the field that tells them apart with --key-column or `key`. "
    "Otherwise sort by time, or check the clock",
    _BAD: "Check the sensors, and `quality` and `good`",
    _SERIES_LIMIT: "Raise `max_series`, or choose a `key` that repeats",
    "of bad quality": "If they are sound, list their mark under `good`",
    "without a readable time": _TIME_CURE,
    "rejected as bad_time": _TIME_CURE,
    "without a number": "Check --channels, --ignore and --decimal",
    "with more cells than the header": "Check --delimiter and --decimal",
    "rejected as no_key": "Choose a `key` that every message has",
    "rejected as no_birth": "Read from before the births, with --messages, --since or `learn_from`, or have the nodes "
    "send a rebirth. All messages of a node must be in one partition",
    "rejected as too_many_channels": _ARRAY_CURE,
    "rejected as too_many_fields": _ARRAY_CURE,
    _FLAWED: "Check the sensors, and `rate` in `waveforms`",
    "rejected as needs_registry": "Set `schema_registry`",
}


def cures_for(causes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(_CURES[cause] for cause in causes if cause in _CURES))


@dataclass(slots=True)
class Coverage:
    readings: int = 0
    unread: Counter[str] = field(default_factory=Counter)  # rows or messages that gave no reading, by cause
    _lost: Counter[str] = field(default_factory=Counter)  # readings, by cause
    _ahead: int = 0
    _unset: int = 0
    _behind: int = 0
    _first: float = np.inf
    _last: float = -np.inf

    def add(self, readings: Readings, skipped: Mapping[str, int]) -> None:
        """`skipped` is the pipeline's count for these readings."""
        if not len(readings):
            return
        times = readings.times
        self.readings += len(readings)
        self._lost += Counter({LATE: skipped.get("late", 0), _SERIES_LIMIT: skipped.get("series_limit", 0)})
        if skipped.get("bad_value"):
            has_channels = np.array(list(map(bool, readings.shapes)))[readings.shape_of]
            self._lost[_BAD] += int(np.count_nonzero(has_channels & ~np.isfinite(readings.values).any(axis=1)))
        for bursts in () if readings.bursts is None else filter(None, readings.bursts):
            self._lost += Counter({_FLAWED: int(all(isinstance(each, str) for each in bursts.values()))})
        self._first, self._last = min(self._first, times.min()), max(self._last, times.max())
        self._ahead += int(np.count_nonzero(times > time.time() + MISDATED))
        self._unset += int(np.count_nonzero((times >= 0) & (times < _UNSET_BEFORE)))
        self._behind += int(np.count_nonzero(times < readings.arrivals - MISDATED))

    @property
    def is_almost_nothing(self) -> bool:
        kept = self.readings - self._lost.total()
        return kept < min(_ALMOST_NOTHING * (self.readings + self.unread.total()), _ENOUGH)

    def warnings(self) -> Iterator[str]:
        losses, total = self._lost + self.unread, self.readings + self.unread.total()
        if losses and (share := min(losses.total() / total, 1)) >= _LARGE_SHARE:
            [(cause, count)] = losses.most_common(1)
            cure = _CURES.get(cause, "Check the format, and the first example of that")
            yield f"{share:.1%} of the input was not judged: {count:,} of {total:,} were {cause}. {cure}."
        # Elapsed time starts in 1970 too, but never reaches this century. A history may pass through that year.
        is_unset = self._last > _SET_AFTER and self._first >= 0
        if misdated := self._ahead + max(self._behind, self._unset * is_unset):
            example = iso_time(self._last if self._ahead else self._first)
            yield (
                f"{misdated:,} of {self.readings:,} readings have implausible dates, such as {example[:10]}. "
                "Check the clock, or name the time with --time-column and --time-unit, or `time`."
            )
