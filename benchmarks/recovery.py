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
from tests.support.broker import FULL_SPEED, Broker
from tests.support.broker_jars import BrokerError
from tests.support.topics import TIMEOUT, Site, wait_until
from tests.support.workers import STATIC, Worker, Workers

PARTITIONS = 4
PERIOD = 10  # seconds between two readings of a sensor
TARGET = 30  # seconds
_WARM_UP, _HURRIED, _PACED = 60, 75, 3  # rounds. By the end, every series has learned enough to be judged
# The defaults, but for a static member's name: a successor then need not wait for the dead one's session to end.
_KAFKA = STATIC | {"session.timeout.ms": 45_000, "heartbeat.interval.ms": 1000, "transaction.timeout.ms": 10_000}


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
        self._second += PERIOD


def measure(site: Site, workers: Workers, series: int) -> Iterator[Figure]:
    site.create(site.sensors, PARTITIONS)
    start = partial(workers.start, _KAFKA, silent_after="1d")
    fleet, worker = Fleet(site, series), start().ready()
    print(f"Warming {series:,} series up", file=sys.stderr)
    _traffic(site, worker, fleet, _WARM_UP, 0)
    print("Watching the state traffic", file=sys.stderr)
    # Saving follows the input, so rounds need not wait for the clock. The last few do, to check that.
    hurried, paced = _traffic(site, worker, fleet, _HURRIED, 0), _traffic(site, worker, fleet, _PACED, PERIOD)

    worker.kill()
    yield Figure("Messages to read again after the crash", [site.unsaved()])
    for ending in ("a crash", "a clean stop"):
        worker = start().ready()
        yield Figure(f"From assignment to ready after {ending}, s", [_seconds_restoring(worker)], at_most=TARGET)
        if (watching := worker.metric("series", "state").get("watching", 0)) != series:
            raise BenchmarkError(f"Only {watching:.0f} of {series} series came back warm.")
        worker.stop()

    key, value, fetched = _record_sizes(site)
    yield Figure("Bytes in a state record and its key, before compression", [key + value])
    yield Figure("The same after compression, with Kafka's framing", [fetched])
    for name, traffic in (f"over {_HURRIED} hurried rounds", hurried), (f"over {_PACED} rounds in real time", paced):
        with_keys = traffic * (key + value) / value
        yield Figure(f"State bytes for each input byte, neither compressed, {name}", [with_keys], at_most=1)


def _traffic(site: Site, worker: Worker, fleet: Fleet, rounds: int, seconds: float) -> float:
    """Return the bytes of the records that were saved, for each byte of the input's keys and values."""
    written, sent = worker.metric("state_written_bytes_total"), fleet.bytes_sent
    for _ in range(rounds):
        fleet.send_round(seconds)
        worker.until(lambda: site.lag() < 5 * fleet.size)
    worker.until(lambda: site.lag() == 0)
    return (worker.metric("state_written_bytes_total") - written) / (fleet.bytes_sent - sent)


def _record_sizes(site: Site) -> tuple[float, float, float]:
    """Return the mean bytes of a key, of a value, and on the wire for both, over one state partition."""
    received = []
    properties = {"bootstrap.servers": site.address, "group.id": "sampler", "enable.partition.eof": True}
    properties |= {"statistics.interval.ms": 100, "stats_cb": lambda text: received.append(json.loads(text))}
    with closing(Consumer(properties)) as consumer:
        consumer.assign([TopicPartition(site.state, site.commit_metadata()[0]["state_partition"], OFFSET_BEGINNING)])
        sizes = []
        while (record := consumer.poll(TIMEOUT)) is not None and not record.error():
            sizes.append((len(record.key()), len(record)))
        wait_until(lambda: consumer.poll(0) is None and received and received[-1]["rxmsgs"] >= len(sizes))
    key, value = np.mean(sizes, axis=0)
    return key, value, received[-1]["rx_bytes"] / len(sizes)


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
) -> None:
    """Measure one worker's state traffic, then time its restore after a crash and after a clean stop."""
    with (
        tempfile.TemporaryDirectory(prefix="recovery-") as name,
        Broker(Path(name) / "kafka", java_options=FULL_SPEED) as kafka,
    ):
        site = Site(kafka.address)
        with closing(Workers(site, Path(name))) as workers:
            figures = list(measure(site, workers, series))
    print(f"{series:,} series that report every {PERIOD} s\n\n{report(figures)}")


if __name__ == "__main__":
    try:
        typer.run(main)
    except (AssertionError, BenchmarkError, BrokerError) as error:  # a wait that runs out is an AssertionError
        sys.exit(f"error: {error}")
