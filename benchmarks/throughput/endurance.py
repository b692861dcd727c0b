"""Whether a worker's memory stays flat while a hundred million messages pass through it."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.producer import LightProducer, Outgoing
from benchmarks.throughput.stand import KEYS, Stand, Worker, total
from benchmarks.workload import FIRST_SECOND, Workload

SECONDS = 10_000  # of readings, from each key
FIFTHS = 5
_STOCK = 100  # seconds of readings that are spelled, to be sent again and again under new times
_TIME_DIGITS = len(b'{"timestamp":') + np.arange(len(str(FIRST_SECOND)))


def endurance(stand: Stand) -> Iterator[Result]:
    workload = replace(stand.write(Workload(stand.scaled(KEYS), 0, 0, topic="endurance")), measured=SECONDS)
    peaks = [0.0] * FIFTHS
    with Worker(stand.config(workload)) as worker, ThreadPoolExecutor(1) as pool:
        worker.await_(worker.is_ready)
        feeding = pool.submit(_feed, workload, stand.brokers)

        def has_read_all() -> bool:
            if feeding.done():
                feeding.result()
            metrics = worker.scrape()
            fifth = int(FIFTHS * total(metrics, "tailwatch_messages_total") / workload.messages)
            if fifth < FIFTHS:
                peaks[fifth] = max(peaks[fifth], total(metrics, "process_resident_memory_bytes"))
            return fifth >= FIFTHS

        worker.await_(has_read_all, timeout=3600, interval=0.5)
    for fifth, peak in enumerate(peaks, 1):
        yield Figure(f"Peak memory in fifth {fifth} of {workload.messages:,} messages, MB", [peak / 1e6])
    yield Figure("Peak memory in the last fifth / in the first two", [peaks[-1] / max(peaks[:2])], at_most=1.05)


def _feed(workload: Workload, brokers: str) -> None:
    stocks, random = [], np.random.default_rng(0)
    for partition in range(workload.partitions):
        pairs, keys = workload.spell(workload.readings(partition)), len(workload.sensors(partition))
        stocks.append([Outgoing.of(islice(pairs, keys)) for _ in range(_STOCK)])
    with closing(LightProducer(brokers, workload.topic, **{"compression.type": "lz4"})) as producer:
        for second in range(FIRST_SECOND, FIRST_SECOND + workload.measured):
            for partition, stock in enumerate(stocks):
                messages, _, values = stock[random.integers(_STOCK)]
                values.data[values.spans[:, :1] + _TIME_DIGITS] = np.frombuffer(b"%d" % second, np.uint8)
                producer.send(partition, messages)
