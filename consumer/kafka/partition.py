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
from consumer.monitoring.telemetry import Telemetry
from consumer.pipeline.pipeline import Pipeline

log = logging.getLogger(__name__)

_LOADED_PER_STEP = 2000
_SNAPSHOTS_PER_COMMIT = 20_000  # keeps a transaction well within its timeout
# Every series is saved within this many messages, or this many for each series, whichever is more.
_BACKLOG = 2_000_000
_BACKLOG_PER_SERIES = 100


class Partition:
    """It loads its snapshots, then catches them up with output muted, and only then is live."""

    def __init__(
        self, config: Config, restored: Restored, pipeline: Pipeline, decoder: Decoder, telemetry: Telemetry
    ) -> None:
        self.place, standing, self._unloaded = restored
        self._config = config
        self._pipeline = pipeline
        self._decoder = decoder
        self._telemetry = telemetry
        self._start = choose_start(config, self.place, standing)
        self._bookmark = Bookmark(
            reread_from=self._start.read_from,
            state_partition=standing.state_partition,
            first_partitions=standing.first_partitions,
        )
        self._handed_over = (standing.committed, standing.bookmark)
        self._output = Output()
        self._restarted: Counter[str] = Counter()
        self._series = len(self._unloaded)
        self._turned_at: float | None = None
        self._surveyed_at_position: int | None = None
        self._due = True
        self.position = self._start.read_from  # of the next message
        self.loaded = False
        self.anchored = self._start.continues  # whether a crash would resume from a committed position

    @property
    def live(self) -> bool:
        return self.loaded and self.position >= self._start.alert_from

    @property
    def full_turn_steps(self) -> int:
        """How many commits it takes to save every series."""
        return self._series // _SNAPSHOTS_PER_COMMIT + 1

    def load_some(self) -> None:
        """Call until `loaded`, and then feed it messages from `position` on."""
        self._restarted += self._pipeline.restore(self._unloaded[:_LOADED_PER_STEP])
        del self._unloaded[:_LOADED_PER_STEP]
        if self._unloaded:
            return
        if not self._start.continues:
            self._pipeline.rewind(self.position)
        if self._series:
            log.info("Restored %d series of %s", self._series - self._restarted.total(), self.place)
        for reason, count in self._restarted.items():
            log.warning("%d series of %s start again (%s)", count, self.place, reason)
        self._telemetry.series_restarted(self.place.topic, self._restarted)
        self._telemetry.input_gap(self.place.topic, self._start.gap)
        self._telemetry.attach(self._pipeline)
        self.loaded = True

    def feed(self, messages: list[Message]) -> None:
        seen = 0 if self.live else bisect_left(messages, self._start.alert_from, key=offset_of)
        if seen:
            with self._telemetry.stage("restore"):
                self._pipeline.catch_up(self._decoder.decode(as_columns(messages[:seen])).readings)
        if seen < len(messages):
            self._process(messages[seen:] if seen else messages)
        self.advance_to(offset_of(messages[-1]) + 1)

    def advance_to(self, offset: int) -> None:
        self.position = max(self.position, offset)
        self._due = True

    def observe_end(self, end: int, asked_at: float) -> None:
        """Call about once a second with the broker's answer. Without one, an outage would pass for silence."""
        self._telemetry.set_lag(*self.place, max(0, end - self.position))
        if self.live and self._surveyed_at_position == self.position >= end:
            self._output.events += self._pipeline.tick(asked_at)
        self._surveyed_at_position = self.position
        self.count_series()
        self._due = True

    def count_series(self) -> None:
        self._series = sum(self._pipeline.census().values())

    def take_work(self, now: float, turn: float | None = None) -> Work | None:
        """Hand over what there is to commit, with the snapshots that are due or else `turn` of all."""
        if not self.live or not (self._due or turn):
            return None
        snapshots = self._pipeline.snapshots(turn or self._turn_due(now))
        self._turned_at, self._due = now, False
        unsaved = self._pipeline.oldest_unsaved()
        bookmark = replace(self._bookmark, reread_from=self.position if unsaved is None else unsaved)
        if not (snapshots or self._output.events) and (self.position, bookmark) == self._handed_over:
            return None
        output, self._output, self._handed_over = self._output, Output(), (self.position, bookmark)
        return Work(self.place, self.position, bookmark, output, snapshots)

    def close(self) -> None:
        if self.loaded:
            self._telemetry.detach(self._pipeline)
            self._telemetry.drop_lag(*self.place)
        self._pipeline.close()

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
        by_time = 0.0 if self._turned_at is None else (now - self._turned_at) / self._config.snapshot_interval
        by_backlog = sum(map(len, self._output.timestamps)) / max(_BACKLOG, _BACKLOG_PER_SERIES * self._series)
        return min(max(by_time, by_backlog), 1 / self.full_turn_steps)
