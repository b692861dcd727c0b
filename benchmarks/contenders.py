"""The ways to read the workload. Each returns its messages per second, from the end of the warm-up on."""

import gc
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from benchmarks.workload import PATIENCE, TOPIC, BenchmarkError, Workload
from consumer.config.loader import load_config
from consumer.kafka.properties import member_properties
from tests.support.broker import free_port
from tests.support.scrape import fetch, samples

BATCH = 2000
POLL_INTERVAL = 0.05  # seconds between looks at the committed offsets
SCRAPE_INTERVAL = 5.0


class Stopwatch:
    """Times a reader from the first offsets that are past the warm-up, to the end of the topic."""

    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self._start: tuple[int, float] | None = None
        self._position, self._moved = 0, time.perf_counter()

    @property
    def started(self) -> bool:
        return self._start is not None

    @property
    def finished(self) -> bool:
        return self._position >= self._workload.messages

    def note(self, positions: list[TopicPartition]) -> None:
        offsets, now = [max(each.offset, 0) for each in positions], time.perf_counter()
        if sum(offsets) > self._position:
            self._position, self._moved = sum(offsets), now
        elif now - self._moved > PATIENCE:
            raise BenchmarkError(f"No progress for {PATIENCE:.0f} s, at message {self._position}.")
        if self._start is None and self._workload.is_warm(offsets):
            self._start = self._position, now

    def rate(self) -> float:
        position, moment = self._start or (self._position, 0.0)
        if position == self._position:
            raise BenchmarkError("The topic ended with the warm-up. Raise --messages.")
        return (self._position - position) / (self._moved - moment)


def floor(workload: Workload, config: Path) -> float:
    """`consume()`, `key()` and a fast JSON parse, with the service's client settings, and nothing else."""
    stopwatch, parse = Stopwatch(workload), msgspec.json.Decoder().decode
    partitions = [TopicPartition(TOPIC, index, OFFSET_BEGINNING) for index in range(workload.partitions)]
    with closing(Consumer(member_properties(load_config(config)))) as consumer, _no_collections():
        consumer.assign(partitions)
        left = workload.messages
        while left:
            # Asking for more than is left would wait out the timeout.
            messages = consumer.consume(min(BATCH, left), 1.0)
            for message in messages:
                message.key()
                parse(message.value())  # type: ignore[arg-type]
            left -= len(messages)
            stopwatch.note(consumer.position(partitions))
    return stopwatch.rate()


def tailwatch(workload: Workload, config: Path) -> float:
    """One `tailwatch run` process that is being scraped. Kafka's record of its commits gives its progress."""
    stopwatch, port, log = Stopwatch(workload), free_port(), config.with_suffix(".log")
    partitions = [TopicPartition(TOPIC, index) for index in range(workload.partitions)]
    settings = load_config(config)
    # An uncommitted read does not wait for the open transaction, and still gives only committed offsets.
    watching = {**settings.kafka, "group.id": settings.group, "isolation.level": "read_uncommitted"}
    with _worker(config, port, log) as worker, closing(Consumer(watching)) as watcher, ThreadPoolExecutor(1) as scraper:
        scrapes, next_scrape = [], 0.0
        while not stopwatch.finished:
            time.sleep(POLL_INTERVAL)
            if worker.poll() is not None:
                raise BenchmarkError(f"The worker stopped. Its log ends:\n{log.read_text()[-2000:]}")
            stopwatch.note(watcher.committed(partitions, PATIENCE))
            if stopwatch.started and time.monotonic() >= next_scrape:
                scrapes.append(scraper.submit(fetch, f"http://127.0.0.1:{port}/metrics"))
                next_scrape = time.monotonic() + SCRAPE_INTERVAL
        for scrape in scrapes:
            _check_all_scored(scrape.result()[1])
    return stopwatch.rate()


def _check_all_scored(metrics: str) -> None:
    """Readings that no warm model sees are cheap, and would flatter the figure."""
    if warming := samples(metrics, "tailwatch_series", "state").get("warming_up"):
        raise BenchmarkError(f"{warming:.0f} series are still warming up. Raise --warm-up.")
    for name in ("tailwatch_rejected_total", "tailwatch_skipped_total"):
        if any((reasons := samples(metrics, name, "reason")).values()):
            raise BenchmarkError(f"Some readings were not scored: {reasons}")


@contextmanager
def _worker(config: Path, port: int, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "consumer", "run", "--config", str(config), "--port", str(port)]
    with log.open("wb") as errors, subprocess.Popen(command, stderr=errors) as worker:
        try:
            yield worker
        finally:
            # A clean stop would write every series' state, which the next contender would compete with.
            worker.kill()


@contextmanager
def _no_collections() -> Iterator[None]:
    """The service holds the garbage collector back too."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
