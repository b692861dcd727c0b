"""What the metrics remember about the series of one partition."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from typing import Protocol

from consumer.metrics.peaks import Peaks
from consumer.model.outcome import Outcome
from consumer.model.readings import key_text
from consumer.model.status import SeriesStatus
from detectors.core.compiled import Floats, Integers


class PipelineView(Protocol):
    """The part of a pipeline that monitoring reads, always from the loop's thread."""

    @property
    def topic(self) -> str: ...
    @property
    def partition(self) -> int: ...
    def key_of(self, series: int) -> bytes: ...
    def number_of(self, key: str) -> int | None: ...
    def status(self, key: str) -> SeriesStatus | None: ...
    def statuses(self, series: Integers) -> list[SeriesStatus]: ...
    def concerns(self) -> Floats: ...
    def census(self) -> dict[str, int]: ...
    def last_alerts(self) -> Iterator[tuple[bytes, str, float]]: ...


class PartitionMetrics:
    """Peaks of every series, and alert times of the `most` series that alerted last."""

    def __init__(self, pipeline: PipelineView, most: int) -> None:
        self.pipeline = pipeline
        self.peaks: defaultdict[str, Peaks] = defaultdict(Peaks)  # by detector
        self.alerts: OrderedDict[str, dict[str, float]] = OrderedDict()  # the latest last
        self._most = most
        self._restore_alerts()

    def record(self, outcome: Outcome, now: float) -> None:
        for scored in outcome.scored:
            self.peaks[scored.detector].record(scored.series, scored.scores.evp, now)

    def note_alert(self, key: str, kind: str, moment: float) -> None:
        self.alerts.setdefault(key, {})[kind] = moment
        self.alerts.move_to_end(key)
        if len(self.alerts) > self._most:
            self.alerts.popitem(last=False)

    def latest_alerts(self) -> Iterator[tuple[float, "PartitionMetrics", str]]:
        for key, times in reversed(self.alerts.items()):
            yield max(times.values()), self, key

    def key(self, series: int) -> str:
        return key_text(self.pipeline.key_of(series))

    def _restore_alerts(self) -> None:
        stored: defaultdict[bytes, dict[str, float]] = defaultdict(dict)
        for key, kind, moment in self.pipeline.last_alerts():
            stored[key][kind] = moment
        latest_first = sorted(stored, key=lambda key: max(stored[key].values()), reverse=True)
        self.alerts.update((key_text(key), stored[key]) for key in reversed(latest_first[: self._most]))
