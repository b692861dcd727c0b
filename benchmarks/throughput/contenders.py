"""The ways to read the workload. Each is timed from the end of the warm-up on."""

import gc
import math
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from benchmarks.throughput.stand import Child, Worker, total
from benchmarks.workload import TIMEOUT, BenchmarkError, Workload
from consumer.config.loader import load_config
from consumer.config.settings import Config
from consumer.kafka.properties import member_properties
from tests.support.scrape import samples

BATCH = 2000
SCRAPE_INTERVAL = 5.0
PEER_WARM_UP = 10  # readings of each key
PEER_SECONDS = 9.0  # two of its commits
_NO_COORDINATOR_YET = {
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
}
_HERE = Path(__file__).parent
_PEER_HOME = _HERE.parents[1] / ".cache" / "peer"


class Run(NamedTuple):
    rate: float  # messages a second
    stages: dict[str, float]  # each one's share of the loop's time
    cores: float  # that the process kept busy
    state_bytes: float  # written for each message


class Stopwatch:
    """Times a reader from the first offsets that are past the warm-up, to the end of the topic or of `limit`."""

    def __init__(self, workload: Workload, limit: float = math.inf) -> None:
        self._workload = workload
        self._limit = limit  # seconds
        self._start: tuple[int, float] | None = None
        self._position, self._moved = 0, time.perf_counter()

    @property
    def started(self) -> bool:
        return self._start is not None

    @property
    def finished(self) -> bool:
        out_of_time = self._start is not None and self._moved - self._start[1] >= self._limit
        return out_of_time or self._position >= self._workload.messages

    def note(self, positions: list[TopicPartition]) -> None:
        offsets, now = [max(each.offset, 0) for each in positions], time.perf_counter()
        if sum(offsets) > self._position:
            self._position, self._moved = sum(offsets), now
        elif now - self._moved > TIMEOUT:
            raise BenchmarkError(f"No progress for {TIMEOUT:.0f} s, at message {self._position}.")
        if self._start is None and self._workload.is_warm(offsets):
            self._start = self._position, now

    def rate(self, longer_by: float = 0.0) -> float:
        position, moment = self._start or (self._position, 0.0)
        if position == self._position:
            raise BenchmarkError("The topic ended with the warm-up. Raise --scale.")
        return (self._position - position) / (self._moved + longer_by - moment)


def floor(workload: Workload, config: Path) -> float:
    """`consume()`, `key()` and a fast JSON parse, with the service's client settings, and nothing else."""
    stopwatch, parse = Stopwatch(workload), msgspec.json.Decoder().decode
    partitions = [TopicPartition(workload.topic, index, OFFSET_BEGINNING) for index in range(workload.partitions)]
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
            if not (stopwatch.started and messages and left):  # asking would slow the timed part down
                stopwatch.note(consumer.position(partitions))
    return stopwatch.rate()


def tailwatch(workload: Workload, config: Path) -> Run:
    """One `tailwatch run` process that is being scraped."""
    stopwatch = Stopwatch(workload)
    scrapes: list[Future[tuple[float, str]]] = []
    with Worker(config) as worker, ThreadPoolExecutor(1) as scraper:

        def scrape() -> tuple[float, str]:
            metrics = worker.scrape()
            return worker.age, metrics

        def scrape_if_due() -> None:
            if stopwatch.started and (not scrapes or _is_older(scrapes[-1], worker.age - SCRAPE_INTERVAL)):
                scrapes.append(scraper.submit(scrape))

        follow_commits(worker, worker.config, workload, stopwatch, scrape_if_due)
        (began, first), (ended, last) = scrapes[0].result(), scrape()
    check_all_scored(first)
    check_all_scored(last)
    before, after = (samples(metrics, "tailwatch_stage_seconds_sum", "stage") for metrics in (first, last))
    stages = {stage: (seconds - before.get(stage, 0)) / (ended - began) for stage, seconds in after.items()}
    cores = (total(last, "process_cpu_seconds_total") - total(first, "process_cpu_seconds_total")) / (ended - began)
    return Run(stopwatch.rate(), stages, cores, total(last, "tailwatch_state_written_bytes_total") / workload.messages)


def peer(workload: Workload, config: Path, *, stored: bool) -> float:
    """Quix Streams and River, with the models in memory, or else `stored` and exactly-once."""
    settings = load_config(config)
    workload = replace(workload, warm_up=PEER_WARM_UP, measured=workload.warm_up + workload.measured - PEER_WARM_UP)
    command = [_peer_python(), _HERE / "peer.py", settings.kafka["bootstrap.servers"], workload.topic, settings.group]
    state = [config.with_suffix(".state")] if stored else []
    stopwatch = Stopwatch(workload, PEER_SECONDS)
    with Child([*command, PEER_WARM_UP, *state], config.with_suffix(".log")) as child:
        follow_commits(child, settings, workload, stopwatch)
    return stopwatch.rate()


def follow_commits(
    child: Child, config: Config, workload: Workload, stopwatch: Stopwatch, meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Block until the stopwatch has finished. Kafka's record of a group's commits gives its progress."""
    partitions = [TopicPartition(workload.topic, index) for index in range(workload.partitions)]
    # An uncommitted read does not wait for the open transaction, and still gives only committed offsets.
    watching = {**config.kafka, "group.id": config.group, "isolation.level": "read_uncommitted"}
    with closing(Consumer(watching)) as watcher:

        def look() -> bool:
            try:
                stopwatch.note(watcher.committed(partitions, TIMEOUT))
            except KafkaException as exception:
                if exception.args[0].code() not in _NO_COORDINATOR_YET:
                    raise
                stopwatch.note(partitions)  # without offsets, so no progress
            meanwhile()
            return stopwatch.finished

        child.await_(look, math.inf)


def _is_older(scrape: Future[tuple[float, str]], age: float) -> bool:
    return scrape.done() and scrape.result()[0] < age


def _peer_python() -> Path:
    """The peer pins another confluent-kafka, so it gets an environment of its own."""
    python, wanted, installed = _PEER_HOME / "bin" / "python", _HERE / "peer.txt", _PEER_HOME / "peer.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print(f"Installing the peer into {_PEER_HOME}", file=sys.stderr)
        venv.create(_PEER_HOME, with_pip=True, symlinks=True)
        if subprocess.run([python, "-m", "pip", "install", "--quiet", "--requirement", wanted]).returncode:
            raise BenchmarkError("The peer could not be installed.")
        installed.write_text(wanted.read_text())
    return python


def check_all_scored(metrics: str) -> None:
    """Readings that no warm model sees are cheap, and would flatter the figure."""
    if warming := samples(metrics, "tailwatch_series", "state").get("warming_up"):
        raise BenchmarkError(f"{warming:.0f} series are still warming up. Raise --warm-up.")
    for name in ("tailwatch_rejected_total", "tailwatch_skipped_total"):
        if any((reasons := samples(metrics, name, "reason")).values()):
            raise BenchmarkError(f"Some readings were not scored: {reasons}")


@contextmanager
def _no_collections() -> Iterator[None]:
    """The service holds the garbage collector back too."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
