"""One input partition that this worker owns: its pipeline, its position, and what it has yet to commit."""

import logging
from bisect import bisect_left
from collections import Counter

from confluent_kafka import Message
from msgspec.structs import replace

from consumer.config.settings import Config
from consumer.formats.decoder import Decoder
from consumer.kafka.layout import Bookmark
from consumer.kafka.reader import as_columns, offset_of
from consumer.kafka.restore import Restored
from consumer.kafka.start import choose_start
from consumer.kafka.work import Output, Work
from consumer.memory import return_freed_memory
from consumer.metrics.telemetry import Telemetry
from consumer.pipeline.pipeline import Pipeline

log = logging.getLogger(__name__)

# Every series is saved within this many messages, or this many for each series, whichever is more.
_BACKLOG = 2_000_000
_BACKLOG_PER_SERIES = 100
_LOTS_PER_TRIM = 16


class Partition:
    """It loads its snapshots, then catches them up with output muted, and only then is live.

    New rules, a rewind and the end of history each draw a line that a restore must not read across. The partition
    then settles: it takes no input until every series is saved, in as many transactions as that needs.
    """

    def __init__(
        self, config: Config, restored: Restored, pipeline: Pipeline, decoder: Decoder, telemetry: Telemetry
    ) -> None:
        self.place, standing, self._unloaded = restored
        self._config = self._next_config = config
        self._pipeline = pipeline
        self._decoder = decoder
        self._telemetry = telemetry
        self._start = choose_start(config, self.place, standing, self._unloaded[0] if self._unloaded else [])
        self._bookmark = Bookmark(
            reread_from=self._start.read_from,
            state_partition=standing.state_partition,
            first_partitions=standing.first_partitions,
            learning=self._start.learning,
            rewound=not self._start.continues and bool(self._unloaded),
        )
        self._handed_over = (standing.committed, standing.bookmark)
        self._output = Output()
        self._restarted: Counter[str] = Counter()
        self._series = sum(map(len, self._unloaded))
        self._turned_at: tuple[float, int] | None = None  # time and position
        self._surveyed_at_position: int | None = None
        self._due = True
        self.position = self._start.read_from  # of the next message
        self.loaded = False
        self.anchored = self._start.continues  # whether a crash would resume from a committed position

    @property
    def live(self) -> bool:
        return self.loaded and self.position >= self._start.alert_from

    @property
    def history_left(self) -> int:
        """How many offsets are still to be learned from."""
        return max(self._start.alert_from - self.position, 0) if self._bookmark.learning else 0

    @property
    def settling(self) -> bool:
        learning, new_rules = self._bookmark.learning, self._next_config is not self._config
        # A catch-up is finished under the rules that it began with. History may take too long for that.
        return self._bookmark.rewound or (learning and self.live) or (new_rules and (learning or self.live))

    @property
    def saved(self) -> bool:
        return not self._pipeline.archive.schedule and self._pipeline.oldest_unsaved() is None

    @property
    def behind_on_saving(self) -> bool:
        return self.loaded and (self.settling or bool(self._pipeline.archive.schedule))

    def load_some(self) -> None:
        """Call until `loaded`, and then feed it messages from `position` on."""
        if self._unloaded:
            self._restarted += self._pipeline.restore(self._unloaded.popleft())
            if len(self._unloaded) % _LOTS_PER_TRIM == 1:
                return_freed_memory()  # or the records and the tables that they fill would add up
            return
        if not self._start.continues:
            self._pipeline.rewind(self.position)
        if self._series:
            log.info("Restored %d series of %s", self._series - self._restarted.total(), self.place)
        self._report_restarts(self._restarted)
        self._telemetry.input_gap(self.place.topic, self._start.gap)
        self._telemetry.attach(self._pipeline)
        self.loaded = True

    def reconfigure(self, config: Config) -> None:
        """New rules take effect once the partition has settled."""
        if config.rules == self._config.rules:
            self._config = config
        self._next_config = config

    def feed(self, messages: list[Message]) -> None:
        """Call only while not `settling`. If it is afterwards, or this raises, read again from `position`.

        Raises `RetryLaterError`.
        """
        if seen := 0 if self.live else bisect_left(messages, self._start.alert_from, key=offset_of):
            self._catch_up(messages[:seen])
            self.advance_to(offset_of(messages[seen - 1]) + 1)
        if seen < len(messages):
            self.advance_to(self._start.alert_from)
            if not self.settling:
                self._process(messages[seen:] if seen else messages)
                self.advance_to(offset_of(messages[-1]) + 1)

    def advance_to(self, offset: int) -> None:
        self.position = max(self.position, offset)
        self._due = True

    def observe_end(self, end: int, silent_until: float | None) -> None:
        """Call about once a second with the broker's answer. Without one, an outage would pass for silence."""
        self._telemetry.set_lag(*self.place, max(0, end - self.position))
        idle = self.live and not self.settling and self._surveyed_at_position == self.position >= end
        if idle and silent_until is not None:
            self._output.events += self._pipeline.tick(silent_until)
        self._surveyed_at_position = self.position
        self._series = self._pipeline.series_count
        self._due = True

    def take_work(self, now: float, save_all: bool = False) -> Work | None:
        """Hand over what there is to commit, with the snapshots that are due, as far as they fit."""
        if not self.loaded or not (self._due or save_all or self.behind_on_saving):
            return None
        before = self._bookmark
        snapshots = self._pipeline.snapshots(1.0 if save_all or self.settling else self._turn_due(now))
        self._turned_at, self._due = (now, self.position), False
        if self.settling and self.saved:
            self._cross_the_line()
        unsaved = self._pipeline.oldest_unsaved()
        self._bookmark = replace(self._bookmark, reread_from=self.position if unsaved is None else unsaved)
        standing = (max(self.position, self._start.alert_from), self._bookmark)
        if not (snapshots or self._output.events) and standing == self._handed_over and self.anchored:
            return None
        output, self._output, self._handed_over = self._output, Output(), standing
        return Work(self.place, *standing, before, output, snapshots)

    def close(self) -> None:
        if self.loaded:
            self._telemetry.detach(self._pipeline)
        self._pipeline.close()

    def _catch_up(self, messages: list[Message]) -> None:
        with self._telemetry.stage("restore"):
            self._pipeline.catch_up(self._decoder.decode(as_columns(messages)).readings)
        if self._bookmark.learning:
            self._pipeline.archive.forget_alerts()

    def _process(self, messages: list[Message]) -> None:
        with self._telemetry.stage("decode"):
            columns = as_columns(messages)
            readings, rejections = self._decoder.decode(columns)
        with self._telemetry.stage("detect"):
            outcome = self._pipeline.process(readings)
        self._telemetry.scored(self._pipeline, outcome)
        self._output.events += outcome.events
        self._output.dead_letters += [(messages[rejection.message], rejection) for rejection in rejections]
        self._output.timestamps.append(columns.timestamps)

    def _turn_due(self, now: float) -> float:
        then, position = self._turned_at or (now, self.position)
        by_backlog = (self.position - position) / max(_BACKLOG, _BACKLOG_PER_SERIES * self._series)
        return max((now - then) / self._config.snapshot_interval, by_backlog)

    def _cross_the_line(self) -> None:
        if self._bookmark.learning and self.live:
            log.info("Learned the history of %s: alerts begin at offset %d", self.place, self._start.alert_from)
        self._bookmark = replace(self._bookmark, learning=self.history_left > 0, rewound=False)
        if self._next_config is not self._config:
            self._config = self._next_config
            self._report_restarts(self._pipeline.reconfigure(self._config))
            log.info("The new rules apply to %s from offset %d", self.place, self.position)

    def _report_restarts(self, reasons: Counter[str]) -> None:
        for reason, count in reasons.items():
            log.warning("%d series of %s start again (%s)", count, self.place, reason)
        self._telemetry.series_restarted(self.place.topic, reasons)
