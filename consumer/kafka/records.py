"""The Kafka records that work becomes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import msgspec
from confluent_kafka import Message

from consumer.config.settings import Config
from consumer.incidents.desk import Paperwork
from consumer.kafka.clients import Clients
from consumer.kafka.fetcher import headers_of
from consumer.kafka.layout import key_prefix
from consumer.kafka.topics import DEFAULT_LIMIT, OwnTopics
from consumer.kafka.work import BY_KEY, Work
from consumer.model.outcome import Snapshot
from consumer.model.partition_id import PartitionId
from consumer.model.readings import Rejection, key_text
from consumer.secrets import redact

_FRAMING = 512  # bytes that Kafka adds around a record, with room to spare
_HEADER_FRAMING = 10
_LONGEST_DETAIL = 500
_KEPT_WHEN_CUT = 1024

RecordHeaders = list[tuple[str, str | bytes | None]]


class ProducerRecord(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: RecordHeaders
    partition: int = BY_KEY

    def size(self) -> int:
        headers = sum(len(name) + len(value or "") + _HEADER_FRAMING for name, value in self.headers)
        return len(self.key or b"") + len(self.value or b"") + headers + _FRAMING


@dataclass(frozen=True)
class RecordBuilder:
    """Spells work out as records, none of them too large for its topic."""

    config: Config
    topics: OwnTopics
    clients: Clients
    largest: int  # bytes that the producer takes in a record

    def of(self, work: Work) -> Iterator[ProducerRecord]:
        return chain(self.output_of(work), self.state_of(work))

    def output_of(self, work: Work) -> Iterator[ProducerRecord]:
        for event in work.output.events:
            yield ProducerRecord(self.config.alerts_topic, event.key.encode(), event.to_json(), [*event.headers()])
        for message, rejection in work.output.dead_letters:
            yield self._dead_letter(work.partition_id, message, rejection)
        for topic, key, value, partition in work.output.forwarded:
            record = ProducerRecord(topic, key, value, [], partition)
            if record.size() <= min(self.topics.forward_limits.get(topic, self.largest), self.largest):
                yield record
            else:
                self._warn_of_size("A forwarded record, which is lost,", topic)
        if work.output.for_operators:
            yield from self._for_operators(work, *work.output.for_operators)

    def state_of(self, work: Work) -> Iterator[ProducerRecord]:
        return self._snapshots(work, work.snapshots)

    def _for_operators(self, work: Work, paperwork: Paperwork, views: list[bytes]) -> Iterator[ProducerRecord]:
        """The incidents' state counts as output: without transactions it must land before the offset, as events do."""
        for id, incident in paperwork.incidents.items():
            yield ProducerRecord(str(self.config.incidents_topic), id.encode(), incident, [])
        yield from self._snapshots(work, paperwork.snapshots)
        for answer in paperwork.answers:
            yield ProducerRecord(self.config.commands_topic, None, msgspec.json.encode(answer), [], 0)
        for view in views:
            if len(view) + _FRAMING <= min(DEFAULT_LIMIT, self.largest):
                yield ProducerRecord(self.config.views_topic, None, view, [], 0)
            else:
                self.clients.warn("view", f"A view of {len(view)} bytes is too large to be shown in the console")

    def _snapshots(self, work: Work, snapshots: list[Snapshot]) -> Iterator[ProducerRecord]:
        prefix, limit = key_prefix(self.config.group, work.partition_id), min(self.topics.state_limit, self.largest)
        for key, record in snapshots:
            if record is not None and len(prefix) + len(key) + len(record) + _FRAMING > limit:
                self._warn_of_size(
                    f"The state of {key_text(key)!r}, which a restart will lose,", self.config.state_topic
                )
                record = None  # an older snapshot would come back without the readings since
            yield ProducerRecord(self.config.state_topic, prefix + key, record, [], work.metadata.state_partition)

    def _dead_letter(self, partition_id: PartitionId, message: Message, rejection: Rejection) -> ProducerRecord:
        source: RecordHeaders = [
            ("tailwatch_topic", partition_id.topic),
            ("tailwatch_partition", str(partition_id.partition)),
            ("tailwatch_offset", str(message.offset())),
            ("tailwatch_timestamp", str(message.timestamp()[1])),
            ("tailwatch_reason", rejection.reason),
            ("tailwatch_detail", redact(rejection.detail)[:_LONGEST_DETAIL].encode(errors="backslashreplace")),
        ]
        topic, key, value = self.config.dead_letter_topic, message.key(), message.value()
        whole = ProducerRecord(topic, key, value, [*headers_of(message), *source])
        if whole.size() <= min(self.topics.dead_letter_limit, self.largest):
            return whole
        self._warn_of_size("A dead letter, which is cut short,", topic)
        source.append(("tailwatch_truncated", "true"))
        return ProducerRecord(topic, key and key[:_KEPT_WHEN_CUT], value and value[:_KEPT_WHEN_CUT], source)

    def _warn_of_size(self, subject: str, topic: str) -> None:
        also = f", and the Kafka property message.max.bytes if it needs over {self.largest}"
        self.clients.warn(("size", topic), f"{subject} is too large for {topic}. Raise its max.message.bytes{also}")
