"""What the service's loop reports, and what the HTTP threads may ask."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import get_args

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from consumer.config.settings import Config
from consumer.formats.format import Reason
from consumer.metrics import catalogue as metrics
from consumer.metrics.incident_metrics import IncidentMetrics
from consumer.metrics.loop_calls import LoopCalls
from consumer.metrics.partition_metrics import PipelineView
from consumer.metrics.series_metrics import SeriesMetrics
from consumer.metrics.tally import Tally
from consumer.model.events import SIGNAL_KINDS, Event
from consumer.model.outcome import Outcome
from consumer.model.readings import MISDATED, Readings
from consumer.model.status import SeriesStatus
from consumer.pipeline.chain import STAGES
from consumer.pipeline.join import tag_events
from detectors.core.compiled import Floats

LONGEST_TURN = 120.0  # seconds; longer than compiling the kernels, or waiting out a transaction
SCRAPE_TIMEOUT = 1.0
STATUS_TIMEOUT = 5.0
SURVEY_SHARE = 0.02  # of the loop's time, however often the metrics are scraped


class Telemetry:
    """Only the loop's thread, or a task of its crew, may call this, apart from the four questions at the end."""

    def __init__(self, config: Config, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._tally = Tally()
        self._settings = config.metrics
        self.incidents = IncidentMetrics(self._tally)
        self._series = SeriesMetrics(config.metrics.max_series)
        self._attached: list[PipelineView] = []
        self._loop_calls = LoopCalls()
        self._registry = CollectorRegistry()
        self._registry.register(self._tally)
        ProcessCollector(registry=self._registry)
        self._kinds: dict[str, tuple[str, ...]] = {}  # that each detector or stage can raise
        self._topics: set[str] = set()
        self._last_beat = self._next_survey = clock()
        self._why_not_ready: str | None = None

        self.set_ready(False, "starting")
        self._tally.set(metrics.BUILD, 1, version("tailwatch"))
        # Prometheus sees a counter's first increase only if it saw the zero.
        self._tally.add(metrics.STATE_WRITTEN, 0)
        self._tally.add(metrics.ABORTS, 0)
        self._tally.add(metrics.RELOADS, 0, "applied")
        self._tally.add(metrics.RELOADS, 0, "refused")
        self._topics.update(each.topic for each in config.inputs if not each.topic.startswith("^"))
        self.follow(config)

    def follow(self, config: Config) -> None:
        """Call with each new config. The counters of detectors that it drops stay, as counters should."""
        self._tally.set(metrics.SERIES_LIMIT, config.max_series)
        for rule in config.rules:
            self._kinds |= {detector.name: SIGNAL_KINDS for detector in rule.detectors}
            self._kinds |= {stage.name: stage.kinds for stage in STAGES if stage.kinds and stage.is_wanted(rule)}
        if config.assets:
            self._kinds[tag_events.RAISER] = tag_events.KINDS
        self._start_counters()
        if config.metrics != self._settings:
            self._settings, self._series = config.metrics, SeriesMetrics(config.metrics.max_series)
            for pipeline in self._attached:
                self._series.attach(pipeline)

    def beat(self) -> None:
        """Call at every turn of the loop, also while restoring or holding no partition."""
        self.note_alive()
        self._loop_calls.run()

    def note_alive(self) -> None:
        """Call during a long batch. It answers no question, since other partitions may be in the middle of a job."""
        self._last_beat = self._clock()

    def set_ready(self, ready: bool, reason: str = "") -> None:
        self._why_not_ready = None if ready else reason or "not ready"
        self._tally.set(metrics.READY, int(ready))

    def attach(self, pipeline: PipelineView) -> None:
        """Call once the pipeline is restored."""
        self._series.attach(pipeline)
        self._attached.append(pipeline)
        self._next_survey = self._clock()
        if pipeline.topic not in self._topics:
            self._topics.add(pipeline.topic)
            self._start_counters()

    def detach(self, pipeline: PipelineView) -> None:
        self._series.detach(pipeline)
        self._attached = [other for other in self._attached if other is not pipeline]
        self._next_survey = self._clock()
        self.drop_lag(pipeline.topic, pipeline.partition)

    def set_lag(self, topic: str, partition: int, messages: int) -> None:
        self._tally.set(metrics.LAG, max(messages, 0), topic, str(partition))

    def drop_lag(self, topic: str, partition: int) -> None:
        for metric in (metrics.LAG, metrics.JOIN_WAITING, metrics.JOIN_DELAY):
            self._tally.drop(metric, topic, str(partition))

    def set_join(self, topic: str, partition: int, waiting: int, delay: float | None) -> None:
        self._tally.set(metrics.JOIN_WAITING, waiting, topic, str(partition))
        if delay is not None:
            self._tally.set(metrics.JOIN_DELAY, delay, topic, str(partition))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.took(name, time.perf_counter() - start)

    def took(self, stage: str, seconds: float) -> None:
        self._tally.observe_one(metrics.STAGE, seconds, stage)

    def decoded(self, topic: str, readings: Readings) -> None:
        self._tally.add(metrics.READINGS, len(readings), topic)
        is_misdated = (np.abs(readings.times - readings.arrivals) > MISDATED) & (readings.arrivals > 0)
        self._tally.add(metrics.MISDATED, int(np.count_nonzero(is_misdated)), topic)

    def scored(self, pipeline: PipelineView, outcome: Outcome) -> None:
        for scored in outcome.scored:
            if scored.detector not in self._kinds:
                self._kinds[scored.detector] = SIGNAL_KINDS
                self._start_counters()
            self._tally.observe(metrics.READING_EVP, scored.scores.evp, pipeline.topic, scored.detector)
        self._series.record(pipeline, outcome, self._clock())
        self._add_by_reason(metrics.SKIPPED, pipeline.topic, outcome.skipped)

    def committed(self, topic: str, timestamps: Floats, events: Sequence[Event], rejected: Counter[str]) -> None:
        """Count what a transaction held of one topic. `timestamps` has one for each message, in Unix seconds."""
        now = time.time()
        self._tally.add(metrics.MESSAGES, len(timestamps), topic)
        # A message may have no timestamp, or come from a clock that runs ahead.
        self._tally.observe(metrics.LATENCY, np.maximum(now - timestamps[timestamps > 0], 0), topic)
        self._add_by_reason(metrics.REJECTED, topic, rejected)
        for event in events:
            self._tally.add(metrics.ALERTS, 1, topic, event.detector, event.kind)
            self._series.note_alert(event, now)

    def series_restarted(self, topic: str, reasons: Counter[str]) -> None:
        self._add_by_reason(metrics.SERIES_RESTARTS, topic, reasons)

    def input_gap(self, topic: str, messages: int) -> None:
        self._tally.add(metrics.MISSED, messages, topic)

    def state_written(self, size: int) -> None:
        self._tally.add(metrics.STATE_WRITTEN, size)

    def set_missing_replicas(self, topic: str, replicas: int) -> None:
        self._tally.set(metrics.MISSING_REPLICAS, replicas, topic)

    def transaction_aborted(self) -> None:
        self._tally.add(metrics.ABORTS, 1)

    def config_reloaded(self, ok: bool) -> None:
        self._tally.add(metrics.RELOADS, 1, "applied" if ok else "refused")

    def exposition(self) -> bytes:
        """Return the metrics as text. If the loop is busy, those about series are the ones that it last gave."""
        with suppress(TimeoutError):
            self._loop_calls.ask(self._survey, SCRAPE_TIMEOUT)
        return generate_latest(self._registry)

    def statuses(self, key: str) -> list[SeriesStatus]:
        """Return every series with this key. Raises `TimeoutError` if the loop is busy."""
        return self._loop_calls.ask(lambda: self._series.statuses(key), STATUS_TIMEOUT)

    def why_unhealthy(self) -> str | None:
        still = self._clock() - self._last_beat
        return f"the loop has not turned for {still:.0f} s" if still > LONGEST_TURN else None

    def why_not_ready(self) -> str | None:
        return self.why_unhealthy() or self._why_not_ready

    def _survey(self) -> None:
        start = self._clock()
        if start >= self._next_survey:
            for metric, values in self._series.survey(start).items():
                self._tally.replace(metric, values)
            self.incidents.survey(self._settings.max_series)
            self._next_survey = start + (self._clock() - start) / SURVEY_SHARE

    def _start_counters(self) -> None:
        for topic in self._topics:
            self._tally.add(metrics.MESSAGES, 0, topic)
            self._tally.add(metrics.MISSED, 0, topic)
            self._tally.add(metrics.READINGS, 0, topic)
            self._tally.add(metrics.MISDATED, 0, topic)
            for reason in get_args(Reason):
                self._tally.add(metrics.REJECTED, 0, topic, reason)
            for detector, kinds in self._kinds.items():
                for kind in kinds:
                    self._tally.add(metrics.ALERTS, 0, topic, detector, kind)

    def _add_by_reason(self, metric: metrics.Metric, topic: str, counts: Counter[str]) -> None:
        for reason, count in counts.items():
            self._tally.add(metric, count, topic, reason)
