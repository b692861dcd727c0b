"""From a reading's Kafka timestamp to its alert at a `read_committed` reader, under load."""

import json
import math
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import islice
from multiprocessing import get_context

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from benchmarks.throughput.contenders import Stopwatch, floor, follow_commits
from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.producer import LightProducer, Outgoing
from benchmarks.throughput.stand import KEYS, Stand, Worker
from benchmarks.workload import NOISE, TIMEOUT, BenchmarkError, Workload

SECONDS = 12.0
SPIKES = 3000  # in all, each of thirty standard deviations
SHARE_OF_FLOOR = 0.22  # half of the first release's top rate
_CONNECTING = 1.5  # seconds that a new producer gets
_BURST = 250  # messages that are sent to each partition at once
_LAST_WORD = 3.0  # seconds to wait for alerts after the last commit


def latency(stand: Stand) -> Iterator[Result]:
    rate = SHARE_OF_FLOOR * floor(stand.main, stand.config(stand.main))
    past = stand.write(Workload(stand.scaled(KEYS) // 4 * 4, stand.warm_up, 0))
    whole = replace(past, measured=math.ceil(rate * SECONDS / past.keys))
    with Worker(stand.config(past)) as worker, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        follow_commits(worker, worker.config, past, Stopwatch(past))
        feeding = pool.submit(_feed, whole, stand.brokers, rate)
        received, deadline = [], math.inf
        with closing(_alert_reader(stand.brokers, worker.config.alerts_topic)) as reader:
            while time.time() < deadline:
                if (message := reader.poll(0.05)) and not message.error():
                    received.append((time.time(), json.loads(message.value())))
                    deadline = max(deadline, time.time() + _LAST_WORD)
                if feeding.done() and deadline == math.inf:
                    deadline = time.time() + _LAST_WORD
        worker.check()
        stamps = feeding.result()
    delays = _delays(received, stamps, first_offset=past.messages // past.partitions)
    offered = (whole.messages - past.messages) / (stamps[-1] - stamps[0])
    yield Figure("Load while latency is measured, messages/s", [offered], at_least=round(0.98 * rate))
    yield Figure("Latency to a `read_committed` reader, median, ms", [np.median(delays)])
    yield Figure("Latency to a `read_committed` reader, p99, ms", [np.quantile(delays, 0.99)], at_most=250)


def _delays(received: list[tuple[float, dict]], stamps: list[float], first_offset: int) -> list[float]:
    delays = [
        1000 * (moment - stamps[(event["source"]["offset"] - first_offset) // _BURST])
        for moment, event in received
        if event["source"]["offset"] >= first_offset and event["kind"] in ("outlier", "change_point")
    ]
    if len(delays) < SPIKES / 10:
        raise BenchmarkError(f"Only {len(delays)} alerts came, which is too few for a 99th percentile.")
    return delays


def _alert_reader(brokers: str, topic: str) -> Consumer:
    reader = Consumer({"bootstrap.servers": brokers, "group.id": "latency", "isolation.level": "read_committed"})
    partitions = reader.list_topics(topic, TIMEOUT).topics[topic].partitions
    reader.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in partitions])
    return reader


def _feed(workload: Workload, brokers: str, rate: float) -> list[float]:
    """Send the measured readings at this rate. Return the time of each burst, just ahead of its Kafka timestamps."""
    feeds = [Outgoing.of(workload.spell(_spiked(workload, partition))) for partition in range(workload.partitions)]
    with closing(LightProducer(brokers, workload.topic, **{"linger.ms": "20"})) as producer:
        stamps, began = [], time.time() + _CONNECTING
        for start in range(0, len(feeds[0].messages), _BURST):
            time.sleep(max(began + start * len(feeds) / rate - time.time(), 0))
            stamps.append(time.time())
            for partition, feed in enumerate(feeds):
                producer.send(partition, feed.messages[start : start + _BURST])
    return stamps


def _spiked(workload: Workload, partition: int) -> Iterator[tuple[int, int, list[float]]]:
    measured = islice(workload.readings(partition), workload.warm_up * len(workload.sensors(partition)), None)
    count = workload.measured * len(workload.sensors(partition))
    spikes = set(np.random.default_rng(partition).integers(count, size=SPIKES // workload.partitions).tolist())
    for index, (sensor, second, [value]) in enumerate(measured):
        yield sensor, second, [value + 30 * NOISE * (index in spikes)]
