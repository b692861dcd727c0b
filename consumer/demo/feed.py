"""Writes the plant's readings to Kafka: some history at once, then in real time."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import count

import msgspec
from confluent_kafka import KafkaError, KafkaException, Message, Producer

from consumer.demo.motor import MOTOR, FailingMotor, damage_at
from consumer.demo.plant import RATE, WEARING, Plant, active_faults, wear_at
from consumer.errors import TailwatchError, UsageError

HISTORY = 3000  # readings from each machine, so that the detectors start well warmed up
MOTOR_HISTORY = 100  # bursts, one a second. The embedded broker keeps only 5 MiB of a partition
TIMEOUT = 10.0  # seconds to reach the brokers, and to hand over the last readings


class Feed:
    def __init__(self, kafka: Mapping[str, str], topic: str, seed: int = 0, vibration_topic: str | None = None) -> None:
        """With a topic for its bursts, the plant also has a motor whose bearing fails."""
        self._brokers, self._topic = kafka.get("bootstrap.servers"), topic
        self._plant, self._motor, self._vibration_topic = Plant(seed), FailingMotor(seed), vibration_topic
        self._failure: KafkaError | None = None
        self._last_trouble = "no answer"
        # Idempotence keeps a retry from reordering a machine's readings. Faults reach `error_cb`, not the log.
        settings = {"enable.idempotence": True, "log_level": 2, **kafka, "error_cb": self._note_trouble}
        try:
            self._producer = Producer(settings)
        except KafkaException as error:
            raise UsageError(f"Kafka refuses the settings: {error.args[0].str()}") from error

    def connect(self) -> None:
        """Raises `TailwatchError` if no broker answers. A broker that creates topics on demand does so now."""
        try:
            for topic in filter(None, (self._topic, self._vibration_topic)):
                self._producer.list_topics(topic, TIMEOUT)
        except KafkaException as error:
            self._producer.poll(0)
            raise TailwatchError(f"Cannot reach Kafka at {self._brokers}: {self._last_trouble}") from error

    def run(self, stop: threading.Event, on_fault: Callable[[str], None], seconds: float | None = None) -> None:
        """Block until `stop` is set or `seconds` have passed. `on_fault` is told of each fault and repair."""
        started, started_at = time.monotonic(), time.time()
        for tick in count(-HISTORY):
            due = tick / RATE
            if (seconds is not None and due >= seconds) or stop.wait(started + due - time.monotonic()):
                break
            for story in _stories(tick) + (_motor_stories(tick) if self._vibration_topic else []):
                on_fault(story)
            self._send(tick, started_at + due)
        unsent = self._producer.flush(TIMEOUT)
        self._check_deliveries()
        if unsent:
            raise TailwatchError(f"Kafka did not take {unsent} readings. Check that the topic {self._topic} exists.")

    def _messages(self, tick: int) -> Iterator[tuple[str, str, Mapping[str, object]]]:
        for key, values in self._plant.read(tick):
            yield self._topic, key, values
        if self._vibration_topic and tick % RATE == 0 and tick >= -MOTOR_HISTORY * RATE:
            yield self._vibration_topic, MOTOR, self._motor.read(tick / RATE)

    def _send(self, tick: int, moment: float) -> None:
        for topic, key, values in self._messages(tick):
            reading = msgspec.json.encode({"timestamp": round(moment * 1000), **values})
            try:
                self._producer.produce(topic, reading, key, on_delivery=self._note_delivery)
            except (KafkaException, BufferError) as error:
                cause = error.args[0].str() if isinstance(error, KafkaException) else self._last_trouble
                raise TailwatchError(f"Cannot write to the topic {topic}: {cause}") from error
        self._producer.poll(0)
        self._check_deliveries()

    def _check_deliveries(self) -> None:
        if self._failure is not None:
            raise TailwatchError(f"Cannot write to the topic {self._topic}: {self._failure.str()}")

    def _note_delivery(self, error: KafkaError | None, _message: Message) -> None:
        if error is not None:
            self._failure = error

    def _note_trouble(self, error: KafkaError) -> None:
        # That every broker is down says less than why.
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_trouble = error.str()


def _stories(tick: int) -> list[str]:
    now, before = dict(active_faults(tick)), dict(active_faults(tick - 1))
    begun = [f"{fault.key}: {fault.story} ({fault.kind}, {fault.channel})" for fault in now if fault not in before]
    ended = [
        f"{fault.key}: {fault.channel} is repaired" for fault in before if fault not in now and fault.kind != "spike"
    ]
    if bool(wear_at(tick)) != bool(wear_at(tick - 1)):
        begun.append(f"{WEARING}: " + ("a bearing begins to wear" if wear_at(tick) else "the bearing is replaced"))
    return begun + ended


def _motor_stories(tick: int) -> list[str]:
    now, before = (bool(damage_at(each / RATE)) for each in (tick, tick - 1))
    return [f"{MOTOR}: " + ("a bearing's outer race spalls" if now else "the bearing is replaced")] * (now != before)
