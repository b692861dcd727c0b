"""What the metrics remember about the series of one partition."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from consumer.events import EventKind
from consumer.monitoring.peaks import Peaks
from consumer.pipeline.outcome import Outcome, Scored, SeriesStatus
from consumer.readings import key_text


class Watched(Protocol):
    """The part of a pipeline that monitoring reads, always from the loop's thread."""

    @property
    def topic(self) -> str: ...
    @property
    def partition(self) -> int: ...
    def key_of(self, series: int) -> bytes: ...
    def status(self, key: str) -> SeriesStatus | None: ...
    def census(self) -> dict[str, int]: ...
    def last_alerts(self) -> Iterator[tuple[bytes, EventKind, float]]: ...


class Watch:
    """Peaks of every series, and alert times of the `most` series that alerted last."""

    def __init__(self, pipeline: Watched, most: int) -> None:
        self.pipeline = pipeline
        self.peaks: defaultdict[str, Peaks] = defaultdict(Peaks)  # by detector
        self.alerts: OrderedDict[str, dict[EventKind, float]] = OrderedDict()  # the latest last
        self._numbers: dict[str, int] = {}  # of series that alerted
        self._seen = np.zeros(0, np.bool_)
        self._most = most
        self._restore_alerts()

    def record(self, outcome: Outcome, now: float) -> None:
        alerting = {event.key for event in outcome.events}
        for scored in outcome.scored:
            self.peaks[scored.detector].record(scored.series, scored.scores.evp, now)
            self._learn_numbers(scored, alerting)

    def note_alert(self, key: str, kind: EventKind, moment: float) -> None:
        self.alerts.setdefault(key, {})[kind] = moment
        self.alerts.move_to_end(key)
        if len(self.alerts) > self._most:
            oldest, _ = self.alerts.popitem(last=False)
            self._numbers.pop(oldest, None)

    def latest_alerts(self) -> Iterator[tuple[float, "Watch", str]]:
        for key, times in reversed(self.alerts.items()):
            yield max(times.values()), self, key

    def key(self, series: int) -> str:
        return key_text(self.pipeline.key_of(series))

    def number(self, key: str) -> int | None:
        """Return an alerted series' number, unless it has expired and left the number to another."""
        number = self._numbers.get(key)
        return number if number is not None and self.key(number) == key else None

    def _restore_alerts(self) -> None:
        stored: defaultdict[bytes, dict[EventKind, float]] = defaultdict(dict)
        for key, kind, moment in self.pipeline.last_alerts():
            stored[key][kind] = moment
        latest_first = sorted(stored, key=lambda key: max(stored[key].values()), reverse=True)
        self.alerts.update((key_text(key), stored[key]) for key in reversed(latest_first[: self._most]))

    def _learn_numbers(self, scored: Scored, alerting: set[str]) -> None:
        """Find the numbers of the series that alert now, and of those that alerted before a restore."""
        series = scored.series
        needed = int(series.max(initial=-1)) + 1
        if needed > len(self._seen):
            self._seen = np.pad(self._seen, (0, needed))
        new = series[~self._seen[series]]
        self._seen[new] = True
        for number in {*new.tolist(), *series[scored.scores.findings["reading"]].tolist()}:
            if (key := self.key(number)) in alerting or key in self.alerts:
                self._numbers[key] = number
