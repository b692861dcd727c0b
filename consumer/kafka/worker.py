"""The service's loop, one turn at a time."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from consumer.config.settings import Config
from consumer.kafka.assignment import Assignment
from consumer.kafka.at_least_once_sink import AtLeastOnceSink
from consumer.kafka.bootstrap import Cluster
from consumer.kafka.clients import Clients
from consumer.kafka.cluster_watch import ClusterWatch
from consumer.kafka.commit_loop import CommitLoop
from consumer.kafka.committer import Committer, OnEvents
from consumer.kafka.dispatcher import TURN, Dispatcher
from consumer.kafka.fetcher import fastest_fetcher
from consumer.kafka.inbox import Inbox
from consumer.kafka.lookups import Lookups
from consumer.kafka.membership import Membership
from consumer.kafka.properties import fetcher_properties, producer_properties
from consumer.kafka.records import RecordBuilder
from consumer.kafka.restore import Restorer
from consumer.kafka.sink import Sink
from consumer.kafka.sources import Sources
from consumer.kafka.transactional_sink import TransactionalSink
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId

log = logging.getLogger(__name__)


class Worker:
    def __init__(
        self,
        config: Config,
        clients: Clients,
        cluster: Cluster,
        telemetry: Telemetry,
        on_events: OnEvents | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._telemetry = telemetry
        self._clock = clock
        self.is_ready = False  # as of the last turn
        with ExitStack() as stack:
            self._membership = stack.enter_context(closing(Membership(config, clients, self)))
            lookups = stack.enter_context(closing(Lookups(config, clients, cluster)))
            self._watch = ClusterWatch(config, clients, lookups, self._membership, telemetry)
            restorer = stack.enter_context(closing(Restorer(config, clients, lookups)))
            fetcher = fastest_fetcher(clients, fetcher_properties(config))
            self._dispatcher = stack.enter_context(closing(Dispatcher(fetcher, telemetry, clock)))
            self._inbox = stack.enter_context(closing(Inbox(config, clients))) if config.incidents_topic else None
            new_sink = partial(self._new_sink, config, clients, cluster)
            committer = stack.enter_context(closing(Committer(new_sink, clients, telemetry, on_events)))
            self._cleanup = stack.pop_all()
        self._assignment = Assignment(config, Sources(config, cluster), restorer, self._dispatcher, telemetry, clock)
        self._commits = CommitLoop(self._assignment, committer, self._membership, self._watch.outage, telemetry, clock)
        self._obstacles = (self._watch.writing, self._watch.reading, restorer.obstacle)
        # With no work, this only claims the transactional id. A restore would wait for what a crash left open under it.
        committer.send([], None)

    def step(self) -> None:
        """Take one turn. Blocks only briefly, unless partitions are revoked and must be saved."""
        self._membership.poll()
        self._watch.step(self._clock(), self._assignment, self._commits.pauses_reading)
        self._assignment.restore_some()
        self._read()
        if self._inbox:
            self._inbox.step(self._assignment.partitions)
        self._commits.step()
        reason = self.unready_reason()
        self.is_ready = not reason
        self._telemetry.set_ready(self.is_ready, reason)
        self._telemetry.beat()

    def unready_reason(self) -> str:
        """Return why the worker is not ready, or nothing if it is."""
        if self._watch.outage.reason:
            return self._watch.outage.reason
        if obstacles := ". ".join(each.reason for each in self._obstacles if each.reason):
            return obstacles
        if not self._membership.joined:
            missing = self._membership.missing
            return f"Waiting for {', '.join(missing)}" if missing else "Joining the group"
        history = self._assignment.history_left()
        learning = f"Learning from history: {history} messages to go" if history else ""
        if waiting := ". ".join(filter(None, (learning, self._dispatcher.unready_reason()))):
            return waiting
        restoring = self._assignment.count_unready()
        return f"Restoring {restoring} partitions" if restoring else ""

    def reconfigure(self, config: Config) -> None:
        """Take a config that differs only in what needs no restart."""
        self._telemetry.follow(config)
        self._assignment.reconfigure(config)

    def save(self) -> None:
        """Commit and snapshot everything, ahead of a clean stop."""
        self.on_revoke(list(self._assignment.partitions))

    def close(self) -> None:
        """Leave the group, and write nothing more."""
        with self._cleanup:
            self.on_lost(list(self._assignment.partitions))

    def on_assign(self, partition_ids: list[PartitionId]) -> None:
        self._assignment.add(partition_ids)

    def on_revoke(self, partition_ids: list[PartitionId]) -> None:
        owned = [each for each in partition_ids if each in self._assignment.partitions]
        if owned and self._commits.save(owned):
            log.info("Saved and released %s", ", ".join(map(str, owned)))
        elif owned:
            log.warning("Could not save %s: the next owner resumes from the last commit", ", ".join(map(str, owned)))
        self.on_lost(partition_ids)

    def on_lost(self, partition_ids: list[PartitionId]) -> None:
        self._commits.discard(partition_ids)
        self._assignment.drop(partition_ids)

    def _new_sink(self, config: Config, clients: Clients, cluster: Cluster) -> Sink:
        properties = producer_properties(config)
        records = RecordBuilder(config, cluster.own_topics, clients, int(properties["message.max.bytes"]))
        if config.delivery == "at-least-once":
            return AtLeastOnceSink(clients, properties, records, self._membership.commit)
        return TransactionalSink(clients, properties, records)

    def _read(self) -> None:
        if self._commits.pauses_reading:
            if not self._commits.in_flight:
                time.sleep(TURN)
            return
        self._assignment.sources.pace(self._assignment.partitions)
        wait = 0 if self._assignment.awaits_snapshots else self._commits.time_until_due()
        may_doze = self.is_ready and not (self._assignment.awaits_snapshots or self._commits.has_work)
        # Restoring finds out why an offset does not exist, and where to go on.
        if out_of_range := self._dispatcher.step(self._assignment.partitions, wait, may_doze):
            self.on_revoke(out_of_range)
            self.on_assign(out_of_range)
