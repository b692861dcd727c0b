"""The topic that every contender reads."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

TOPIC = "readings"
FIRST_MOMENT = 1_767_225_600_000  # Unix milliseconds
PATIENCE = 120.0  # seconds without progress


class BenchmarkError(Exception):
    """The run would not give a true figure."""


@dataclass(frozen=True)
class Workload:
    """Healthy sensors that each report once a second, in turn. One channel makes a message of about 50 bytes."""

    keys: int
    channels: int
    partitions: int
    warm_up: int  # readings of each key that are not measured
    measured: int  # readings of each key after those

    @property
    def messages(self) -> int:
        return self.keys * (self.warm_up + self.measured)

    def is_warm(self, offsets: list[int]) -> bool:
        """Tell whether a reader at these offsets has left every key's warm-up behind."""
        return all(
            offset >= self.warm_up * len(range(partition, self.keys, self.partitions))
            for partition, offset in enumerate(offsets)
        )

    def rounds(self) -> Iterator[list[bytes]]:
        """Yield a message for each key, round after round."""
        random = np.random.default_rng(0)
        levels = random.uniform(30, 90, (self.keys, self.channels))
        names = ["temperature"] if self.channels == 1 else [f"channel_{index}" for index in range(self.channels)]
        fields = "".join(f',"{name}":%.5f' for name in names)
        for second in range(self.warm_up + self.measured):
            template = f'{{"timestamp":{FIRST_MOMENT + 1000 * second}{fields}}}'.encode()
            yield [template % tuple(values) for values in random.normal(levels, 0.5).tolist()]

    def write(self, brokers: str) -> float:
        """Create and fill the topic. Return the mean size of a message's value, in bytes."""
        admin = AdminClient({"bootstrap.servers": brokers})
        admin.create_topics([NewTopic(TOPIC, self.partitions)])[TOPIC].result(PATIENCE)
        # One request at a time keeps the order through the retries that a new topic needs.
        producer = Producer({"bootstrap.servers": brokers, "max.in.flight": 1, "linger.ms": 20})
        keys, size = [b"sensor-%d" % index for index in range(self.keys)], 0
        for values in self.rounds():
            size += sum(map(len, values))
            for index, (key, value) in enumerate(zip(keys, values, strict=True)):
                try:
                    producer.produce(TOPIC, value, key, index % self.partitions)
                except BufferError:
                    producer.flush(PATIENCE)
                    producer.produce(TOPIC, value, key, index % self.partitions)
            producer.poll(0)
        if producer.flush(PATIENCE):
            raise BenchmarkError("Kafka did not take the whole workload.")
        return size / self.messages
