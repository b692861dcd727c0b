"""What does state cost to keep, and how long does it take to come back? Run it as a module, on an idle machine."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from benchmarks.throughput.figures import Figure, report
from benchmarks.workload import FIRST_SECOND, NOISE, BenchmarkError, ordered_producer
from tests.support.broker import Broker
from tests.support.broker_jars import BrokerError
from tests.support.topics import TIMEOUT, Site, wait_until
from tests.support.workers import STATIC, Worker, Workers

PARTITIONS = 4
ROUNDS_PER_INTERVAL = 12  # with the default interval, each sensor reports every 5 s
TARGET = 30  # seconds
_WARM_UP = 110  # rounds
# The defaults, but for a static member's name: a successor then need not wait for the dead one's session to end.
_KAFKA = STATIC | {"session.timeout.ms": 10_000, "heartbeat.interval.ms": 1000, "transaction.timeout.ms": 10_000}


class Fleet:
    """Healthy sensors of one channel. A round is one reading of each, in about 50 bytes of JSON."""

    def __init__(self, site: Site, size: int) -> None:
        self.size, self.bytes_sent = size, 0
        self._topic, self._producer = site.sensors, ordered_producer(site.address, linger_ms=20)
        self._random, self._second = np.random.default_rng(0), FIRST_SECOND

    def send_round(self, seconds: float = 0) -> None:
        """Spread it over this long."""
        began, values = time.monotonic(), self._random.normal(50, NOISE, self.size).tolist()
        for sensor, value in enumerate(values):
            if sensor % 100 == 0 and (early := began + seconds * sensor / self.size - time.monotonic()) > 0:
                time.sleep(early)
            key, payload = b"sensor-%d" % sensor, b'{"timestamp":%d000,"temperature":%.5f}' % (self._second, value)
            self._producer.produce(self._topic, payload, key, sensor % PARTITIONS)
            self.bytes_sent += len(key) + len(payload)
        if self._producer.flush(TIMEOUT):
            raise BenchmarkError("Kafka did not take a whole round.")
        self._second += 5


def measure(site: Site, workers: Workers, series: int, interval: int) -> Iterator[Figure]:
    site.create(site.sensors, PARTITIONS)
    start = partial(workers.start, _KAFKA, snapshot_interval=f"{interval}s", silent_after="1d")
    fleet, worker = Fleet(site, series), start().ready()
    print(f"Warming {series:,} series up", file=sys.stderr)
    for _ in range(_WARM_UP):
        fleet.send_round()
        worker.until(lambda: site.lag() < 5 * series)
    worker.until(lambda: site.lag() == 0)
    print(f"Watching the state traffic for {interval} s", file=sys.stderr)
    yield from _traffic(site, worker, fleet, interval)

    worker.until(lambda: site.lag() == 0)
    worker.kill()
    yield Figure("Messages to read again after the crash", [site.unsaved()])
    for ending in ("a crash", "a clean stop"):
        worker = start().ready()
        yield Figure(f"From assignment to ready after {ending}, s", [_seconds_restoring(worker)], at_most=TARGET)
        if (watching := worker.metric("series", "state").get("watching", 0)) != series:
            raise BenchmarkError(f"Only {watching:.0f} of {series} series came back warm.")
        worker.stop()


def _traffic(site: Site, worker: Worker, fleet: Fleet, interval: int) -> Iterator[Figure]:
    def totals() -> np.ndarray:
        written, commits = worker.metric("state_written_bytes_total"), worker.metric("stage_seconds_count", "stage")
        return np.array([written, commits["commit"], fleet.bytes_sent, time.monotonic()])

    fleet.send_round(interval / ROUNDS_PER_INTERVAL)  # after which every series has changed
    before = totals()
    for _ in range(ROUNDS_PER_INTERVAL):
        fleet.send_round(interval / ROUNDS_PER_INTERVAL)
    written, commits, sent, seconds = totals() - before
    # Counting records would miss those that compaction has removed since.
    size, intervals = _record_size(site), seconds / interval
    yield Figure("Bytes in a state record", [size])
    yield Figure("Commits in a snapshot interval", [commits / intervals])
    yield Figure("Readings of each series in a snapshot interval", [ROUNDS_PER_INTERVAL / intervals])
    yield Figure("Writes of each series in a snapshot interval", [written / size / fleet.size / intervals], at_most=1.1)
    yield Figure("State bytes for each input byte", [written / sent])


def _record_size(site: Site) -> float:
    with closing(Consumer({"bootstrap.servers": site.address, "group.id": "sampler"})) as consumer:
        consumer.assign([TopicPartition(site.state, site.commit_metadata()[0]["state_partition"], OFFSET_BEGINNING)])
        return float(np.median([len(record) for record in wait_until(lambda: consumer.consume(100, 1))]))


def _seconds_restoring(worker: Worker) -> float:
    worker.says('"Ready"')
    entries = [json.loads(line) for line in worker.log.splitlines()]
    assigned, ready = (
        next(datetime.fromisoformat(entry["time"]) for entry in entries if entry["message"].startswith(word))
        for word in ("Assigned", "Ready")
    )
    return (ready - assigned).total_seconds()


def main(
    series: Annotated[int, typer.Option(min=PARTITIONS, help="Series of the default detector.")] = 100_000,
    interval: Annotated[int, typer.Option(min=1, help="The snapshot interval, in seconds.")] = 60,
) -> None:
    """Measure one worker's state traffic, then time its restore after a crash and after a clean stop."""
    with (
        tempfile.TemporaryDirectory(prefix="recovery-") as name,
        Broker(Path(name) / "kafka", full_speed=True) as kafka,
    ):
        site = Site(kafka.address)
        with closing(Workers(site, Path(name))) as workers:
            figures = list(measure(site, workers, series, interval))
    print(f"{series:,} series, saved every {interval} s\n\n{report(figures)}")


if __name__ == "__main__":
    try:
        typer.run(main)
    except (AssertionError, BenchmarkError, BrokerError) as error:  # a wait that runs out is an AssertionError
        sys.exit(f"error: {error}")
