"""Runs one transaction at a time on another thread, so that detection goes on while the brokers answer."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait

import numpy as np
from confluent_kafka import KafkaError

from consumer.kafka.clients import Clients
from consumer.kafka.sink import CommitResult, CommitStatus, Sink
from consumer.kafka.work import Work
from consumer.metrics.telemetry import Telemetry
from consumer.model.events import Event
from consumer.secrets import redact

log = logging.getLogger(__name__)

OnEvents = Callable[[Sequence[Event]], None]
_Pending = Future[tuple[CommitResult, float]]  # with the time at which it came

_TIMEOUTS_UNTIL_HUNG = 3

# A rebalance raises these, and they mean no harm.
_ROUTINE = {KafkaError.ILLEGAL_GENERATION, KafkaError.REBALANCE_IN_PROGRESS, KafkaError.STALE_MEMBER_EPOCH}


class Committer:
    def __init__(
        self, new_sink: Callable[[], Sink], clients: Clients, telemetry: Telemetry, on_events: OnEvents | None
    ) -> None:
        self._new_sink = new_sink
        self._sink = new_sink()
        self._clients = clients
        self._telemetry = telemetry
        self._on_events = on_events
        self._sent_at = 0.0
        self._result: _Pending | None = None
        self._works: list[Work] = []  # of the transaction under way

    @property
    def busy(self) -> bool:
        return self._result is not None

    def send(self, works: list[Work], group_metadata: object) -> None:
        """Start a transaction. Call only when not busy."""
        self._works = works
        self._result = Future()
        self._sent_at = time.monotonic()
        # A daemon, so that a call which never returns cannot keep the process alive.
        job = (self._result, self._sink, works, group_metadata)
        threading.Thread(target=_commit, args=job, name="commit", daemon=True).start()

    def collect(self, timeout: float) -> CommitStatus | None:
        """Wait at most this long for the transaction under way. Return its status, once."""
        if self._result is None:
            self._sink.poll()
            return None
        finished = bool(wait([self._result], timeout).done)
        if not finished and time.monotonic() < self._sent_at + _TIMEOUTS_UNTIL_HUNG * self._sink.timeout:
            return None
        result, self._result = self._result, None
        (status, error), ended_at = result.result() if finished else (self._abandon_sink(), time.monotonic())
        self._telemetry.took("commit", ended_at - self._sent_at)
        works, self._works = self._works, []
        if error is None:
            self._count(works)
        else:
            self._telemetry.transaction_aborted()
            self._explain(status, error)
        return status

    def close(self) -> None:
        """Call only when not busy."""
        self._sink.close()

    def _abandon_sink(self) -> CommitResult:
        """librdkafka can overstay any timeout when the group's coordinator has left the cluster."""
        self._sink.abandoned = True
        self._sink = self._new_sink()
        return CommitResult(CommitStatus.UNKNOWN, KafkaError(KafkaError._TIMED_OUT, "the producer hung"))

    def _explain(self, status: CommitStatus, error: KafkaError) -> None:
        if status is CommitStatus.UNKNOWN:
            log.warning("A commit failed, so its partitions are restored from Kafka: %s", error.str())
        elif error.code() in _ROUTINE:
            log.debug("A rebalance aborted a transaction: %s", error.str())
        else:
            self._clients.warn("aborted", f"A commit was aborted, and will be sent again: {error.str()}")

    def _count(self, works: list[Work]) -> None:
        for work in works:
            output, topic = work.output, work.partition_id.topic
            timestamps = np.concatenate(output.timestamps) if output.timestamps else np.empty(0)
            self._telemetry.committed(topic, timestamps, output.events, output.rejected())
            self._telemetry.state_written(work.state_size())
            if output.for_operators:
                self._telemetry.incidents.on_opened(topic, output.for_operators.paperwork.opened)
            if output.dead_letters:
                detail = redact(output.dead_letters[0][1].detail)[:200]
                self._clients.warn(
                    ("unreadable", topic), f"Unreadable messages in {topic} are dead letters: {detail!r}"
                )
            if output.events and self._on_events is not None:
                self._on_events(output.events)


def _commit(result: _Pending, sink: Sink, works: list[Work], group_metadata: object) -> None:
    try:
        result.set_result((sink.commit(works, group_metadata), time.monotonic()))
    except Exception as error:
        result.set_exception(error)
