"""The topics that the benchmarks read."""

import struct
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
from confluent_kafka import Producer

TOPIC = "readings"
FIRST_SECOND = 1_767_225_600  # Unix time
NOISE = 0.5  # standard deviation
TIMEOUT = 120.0  # seconds without progress
_AT_ONCE = 10_000  # readings


class BenchmarkError(Exception):
    """The run would not give a true figure."""


@dataclass(frozen=True)
class Workload:
    """Healthy sensors that each report once a second, in turn. One channel makes about 50 bytes of JSON."""

    keys: int
    warm_up: int  # readings of each key that are not measured
    measured: int  # readings of each key after those
    channels: int = 1
    partitions: int = 4
    format: str = "json"  # the others have one channel
    schema_prefix: bytes = b""  # of an Avro message
    topic: str = TOPIC
    tags: int = 0  # so many keys make one asset. Their records bear the readings' times, as if written live
    lag: int = 0  # seconds by which the first partition's times are behind

    @property
    def messages(self) -> int:
        return self.keys * (self.warm_up + self.measured)

    def sensors(self, partition: int) -> range:
        return range(partition, self.keys, self.partitions)

    def is_warm(self, offsets: list[int]) -> bool:
        """Tell whether a reader at these offsets has left every key's warm-up behind."""
        return all(offset >= self.warm_up * len(self.sensors(partition)) for partition, offset in enumerate(offsets))

    def readings(self, partition: int) -> Iterator[tuple[int, int, list[float]]]:
        """Yield each reading's sensor, Unix time and values."""
        random, sensors = np.random.default_rng(partition), np.array(self.sensors(partition))
        levels = random.uniform(30, 90, (len(sensors), self.channels))
        count = len(sensors) * (self.warm_up + self.measured)
        for start in range(0, count, _AT_ONCE):
            seconds, turns = np.divmod(np.arange(start, min(start + _AT_ONCE, count)), len(sensors))
            columns = sensors[turns], self._first_second(partition) + seconds, random.normal(levels[turns], NOISE)
            yield from zip(*(column.tolist() for column in columns), strict=True)

    def spell(self, readings: Iterable[tuple[int, int, list[float]]]) -> Iterator[tuple[bytes, bytes]]:
        """Yield each reading as a key and a value."""
        names = [b"temperature"] if self.channels == 1 else [b"channel_%d" % index for index in range(self.channels)]
        plain = b'{"timestamp":%%d000%s}' % b"".join(b',"%s":%%.5f' % name for name in names)
        telegraf = b'{"fields":{"temperature":%.5f},"name":"plant","tags":{"sensor":"sensor-%d"},"timestamp":%d}'
        line = b"plant,sensor=sensor-%d temperature=%.5f %d000000000"
        value_of = {
            "json": lambda _sensor, second, values: plain % (second, *values),
            "telegraf": lambda sensor, second, values: telegraf % (*values, sensor, second),
            "line-protocol": lambda sensor, second, values: line % (sensor, *values, second),
            "avro": lambda _sensor, second, values: (
                self.schema_prefix + _long(1000 * second) + struct.pack("<d", *values)
            ),
        }[self.format]
        for sensor, second, values in readings:
            key = b"asset-%d/tag-%d" % divmod(sensor, self.tags) if self.tags else b"sensor-%d" % sensor
            yield key, value_of(sensor, second, values)

    def write(self, brokers: str) -> None:
        """Fill the topic, which must exist."""
        with ProcessPoolExecutor(2, get_context("spawn")) as writers:
            list(writers.map(partial(self._write_partition, brokers), range(self.partitions)))

    def _first_second(self, partition: int) -> int:
        return FIRST_SECOND - self.lag * (partition == 0)

    def _write_partition(self, brokers: str, partition: int) -> None:
        producer, first = ordered_producer(brokers, linger_ms=20), self._first_second(partition)
        for count, (key, value) in enumerate(self.spell(self.readings(partition))):
            while count % _AT_ONCE == 0 and len(producer) > 5 * _AT_ONCE:
                producer.poll(0.005)
            timestamp = 1000 * (first + count // len(self.sensors(partition))) if self.tags else 0  # 0 is now
            producer.produce(self.topic, value, key, partition, timestamp=timestamp)
        if producer.flush(TIMEOUT):
            raise BenchmarkError("Kafka did not take the whole workload.")


def ordered_producer(brokers: str, linger_ms: int) -> Producer:
    """One request at a time keeps the order through the retries that a new topic needs."""
    settings = {"max.in.flight": 1, "linger.ms": linger_ms, "delivery.report.only.error": True}
    return Producer({"bootstrap.servers": brokers, "queue.buffering.max.messages": 1_000_000, **settings})


def _long(number: int) -> bytes:
    """Spell a positive number as Avro does."""
    rest, spelled = 2 * number, bytearray()
    while rest > 127:
        spelled.append(rest & 127 | 128)
        rest >>= 7
    return bytes([*spelled, rest])
