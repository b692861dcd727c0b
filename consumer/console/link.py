"""The console's one tie to Kafka: it follows incidents and views, and sends requests to the workers."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import msgspec
from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, KafkaError, KafkaException, Message, Producer
from confluent_kafka.admin import AdminClient, ClusterMetadata  # type: ignore[attr-defined]

from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError
from consumer.kafka.clients import Clients, error_of, refusal_in
from consumer.kafka.fetcher import Fetcher
from consumer.kafka.properties import (
    broker_list,
    check_properties,
    common_properties,
    fetcher_properties,
    producer_properties,
)
from consumer.model.incidents import Answer, Command, Request
from consumer.model.partition_id import PartitionId
from consumer.model.views import decode_request

OnRecord = Callable[[bytes, bytes | None], None]  # raises ValueError for one that it cannot read

_TURN, _AT_ONCE = 0.05, 5000
_LOOK_EVERY, _LOOK_TIMEOUT = 1.0, 4.0  # seconds, for the look that tells whether Kafka is there
_SEND_TIMEOUT = 8.0
_CREATES_NOTHING = {"allow.auto.create.topics": "false"}  # or a broker would make the topics, and not compacted
_READING = "Reading the incidents from Kafka."


class Link:
    def __init__(self, config: Config, on_incident: OnRecord, on_view: OnRecord) -> None:
        if not config.incidents_topic:
            raise UsageError("Incidents are off. Set incidents_topic in the config that the workers use too.")
        check_properties(config.kafka)
        self._config, self._clients = config, Clients()
        self._readers = dict(zip(config.incident_topics, (on_incident, self._on_answer, on_view), strict=True))
        plain = producer_properties(msgspec.structs.replace(config, delivery="at-least-once"))
        self._producer = self._clients.create(
            Producer, plain | _CREATES_NOTHING | {"message.timeout.ms": f"{_SEND_TIMEOUT * 1000:.0f}"}
        )
        self._admin = self._clients.create(AdminClient, common_properties(config) | _CREATES_NOTHING)
        self._fetcher = Fetcher(self._clients, fetcher_properties(config) | {"auto.offset.reset": "earliest"})
        self._listed: frozenset[PartitionId] = frozenset()
        self._caught_up: set[PartitionId] = set()
        self._outage: str | None = _READING
        self._refusal: str | None = None
        self._answers: dict[str, Answer | None] = {}  # to the commands that somebody waits for
        self._news = threading.Condition()

    @property
    def trouble(self) -> str | None:
        """Why what has been read may be out of date."""
        return self._outage or self._refusal or (None if self._listed <= self._caught_up else _READING)

    @contextmanager
    def following(self) -> Iterator[None]:
        stop = threading.Event()
        reader = threading.Thread(target=self._read, args=(stop,), name="reader")
        reader.start()
        threading.Thread(target=self._look, args=(stop,), name="lookout", daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            reader.join()
            self._fetcher.close()

    def wait_for(self, condition: Callable[[], object], timeout: float | None) -> None:
        """Block until what has been read makes the condition true, or for `timeout` seconds."""
        with self._news:
            self._news.wait_for(condition, timeout)

    def await_current(self) -> None:
        """Block until all that Kafka holds has been read. Raise TailwatchError if it cannot be."""
        self.wait_for(lambda: self.trouble != _READING, None)
        if trouble := self.trouble:
            raise TailwatchError(trouble)

    def ask(self, request: Request) -> None:
        """Never blocks. A request that is lost is simply made again."""
        if not self.trouble:
            with suppress(KafkaException, BufferError):
                self._producer.produce(self._config.commands_topic, msgspec.json.encode(request), partition=0)

    def command(self, commands: Sequence[Command], patience: float) -> list[Answer | None]:
        """Return None for each that Kafka holds but no worker has answered. Raise TailwatchError if one is not held."""
        ids = [command.action.id for command in commands]
        self._answers.update(dict.fromkeys(ids))
        try:
            self._deliver(commands)
            self.wait_for(lambda: all(map(self._answers.get, reversed(ids))), patience)
        finally:
            answers = list(map(self._answers.pop, ids))
        return answers

    def _deliver(self, commands: Sequence[Command]) -> None:
        reports: list[KafkaError | None] = []
        for command in commands:
            while not self._queue(command, lambda error, _: reports.append(error)):
                time.sleep(_TURN)
        self.wait_for(lambda: len(reports) == len(commands), 2 * _SEND_TIMEOUT)
        if (error := next(filter(None, reports), None)) or len(reports) < len(commands):
            cause = error.str() if error else "no answer"
            raise TailwatchError(f"Kafka did not confirm the command ({cause}). Look at the incident, and try again.")

    def _queue(self, command: Command, on_delivery: Callable[[KafkaError | None, Message], None]) -> bool:
        """Return False while the producer's queue is full."""
        record = msgspec.json.encode(command)
        try:
            self._producer.produce(self._config.commands_topic, record, partition=0, on_delivery=on_delivery)
        except KafkaException as exception:
            raise TailwatchError(f"Kafka refused the command: {error_of(exception).str()}") from None
        except BufferError:
            return False
        return True

    def _read(self, stop: threading.Event) -> None:
        followed: set[PartitionId] = set()
        while not stop.is_set():
            for each in self._listed - followed:
                self._fetcher.add(each, OFFSET_BEGINNING if each.topic == self._config.incidents_topic else OFFSET_END)
                followed.add(each)
            try:
                self._read_some()
            except TailwatchError as error:
                self._refusal = str(error)
            self._producer.poll(0)
            with self._news:
                self._news.notify_all()

    def _read_some(self) -> None:
        batch = self._fetcher.read(_AT_ONCE, _TURN)
        for source, messages in batch.messages.items():
            for message in messages:
                try:
                    self._readers[source.topic](message.key() or b"", message.value())
                except (ValueError, RecursionError) as error:
                    self._clients.warn(source.topic, f"Ignored offset {message.offset()} of {source}: {error}")
        self._caught_up = self._caught_up | batch.ends.keys()

    def _on_answer(self, _key: bytes, record: bytes | None) -> None:
        answer = decode_request(record or b"")
        if isinstance(answer, Answer) and self._answers.get(answer.command, answer) is None:  # the first one counts
            self._answers[answer.command] = answer

    def _look(self, stop: threading.Event) -> None:
        """A consumer reports no outage: it just hears nothing."""
        while not stop.is_set():
            try:
                listings = [self._admin.list_topics(topic, _LOOK_TIMEOUT) for topic in self._readers]
            except KafkaException:
                self._admin.poll(0)
                refusal = refusal_in(self._clients.connection_error)
                self._outage = refusal or f"Cannot reach Kafka at {broker_list(self._config)}."
            else:
                self._clients.connection_error = None
                self._outage = self._note(listings)
            stop.wait(_LOOK_EVERY)

    def _note(self, listings: list[ClusterMetadata]) -> str | None:
        """Learn of new partitions, and return what is wrong with the topics."""
        topics = {name: topic for listing in listings for name, topic in listing.topics.items()}
        for name, topic in topics.items():
            if topic.error and topic.error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return f"The topic {name} does not exist yet. A worker creates it as it starts."
            if topic.error:
                return f"Cannot read the topic {name}: {topic.error.str()}."
            if any(partition.leader < 0 for partition in topic.partitions.values()):
                return f"A partition of the topic {name} has no leader."
        self._listed |= {PartitionId(name, number) for name, topic in topics.items() for number in topic.partitions}
        return None
