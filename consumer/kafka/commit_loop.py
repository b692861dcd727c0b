"""Gathers the partitions' work into transactions, and acts on their results, as `policy` decides."""

from collections.abc import Callable, Collection

from consumer.kafka.assignment import Assignment
from consumer.kafka.bootstrap import Outage
from consumer.kafka.committer import Committer
from consumer.kafka.dispatcher import TURN
from consumer.kafka.membership import Membership
from consumer.kafka.policy import AFTER_COMMIT, Action, CommitPolicy, may_send_on_revoke
from consumer.kafka.work import Work
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId
from consumer.state.scheduler import ROOM


class CommitLoop:
    def __init__(
        self,
        assignment: Assignment,
        committer: Committer,
        membership: Membership,
        outage: Outage,
        telemetry: Telemetry,
        clock: Callable[[], float],
    ) -> None:
        self._assignment = assignment
        self._partitions = assignment.partitions
        self._committer = committer
        self._membership = membership
        self._outage = outage
        self._telemetry = telemetry
        self._clock = clock
        self._policy = CommitPolicy(clock())
        self.uncommitted: list[Work] = []  # in flight, or due to be sent again

    @property
    def in_flight(self) -> bool:
        return self._committer.busy

    @property
    def has_work(self) -> bool:
        return bool(self.uncommitted) or any(each.behind_on_saving for each in self._partitions.values())

    @property
    def pauses_reading(self) -> bool:
        return bool(self.uncommitted) and self._policy.overdue(self._clock())

    def time_until_due(self) -> float:
        return self._policy.due_at - self._clock()

    def step(self) -> None:
        """Blocks for a turn at most."""
        now = self._clock()
        self._collect(TURN if self._policy.overdue(now) else 0)
        action = self._policy.next_action(now, in_flight=self.in_flight, uncommitted=bool(self.uncommitted))
        if action is Action.SEND:
            self.uncommitted, complete = self._take_work(list(self._partitions))
            more_waiting = not complete or any(each.behind_on_saving for each in self._partitions.values())
            self._policy.on_work_taken(now, self._assignment.config.commit_interval, more_waiting=more_waiting)
        if action is not Action.WAIT and self.uncommitted:
            self._send()

    def save(self, partition_ids: list[PartitionId]) -> bool:
        """Block until every changed series is saved, in as many transactions as that takes. False if it gave up."""
        unsaved: list[PartitionId] = partition_ids
        following: list[Work] = []
        while self._flush() and all(each in self._partitions for each in partition_ids):
            if not (unsaved or following):
                return True
            self.uncommitted = following
            if following:
                self._send()  # the next is encoded while the brokers write this one
            following, complete = self._take_work(unsaved, save_all=True)
            if complete:
                unsaved = [each for each in unsaved if not self._partitions[each].saved]
        return False

    def discard(self, partition_ids: Collection[PartitionId]) -> None:
        """Block until no transaction is in flight, and then drop these partitions' aborted work."""
        self._await_result()
        self.uncommitted = [work for work in self.uncommitted if work.partition_id not in partition_ids]

    def _take_work(self, partition_ids: list[PartitionId], save_all: bool = False) -> tuple[list[Work], bool]:
        """Fill a transaction, and tell whether every partition had its turn. Those that had none go first next."""
        moment, room = self._assignment.moment(), ROOM
        works: list[Work] = []
        with self._telemetry.stage("snapshot"):
            for partition_id in partition_ids:
                if room <= 0:
                    return works, False
                partition = self._partitions[partition_id] = self._partitions.pop(partition_id)
                if work := partition.take_work(moment, save_all):
                    works.append(work)
                    room -= work.state_size()
        return works, True

    def _send(self) -> None:
        if (group_metadata := self._membership.group_metadata()) is not None:
            self._committer.send(self.uncommitted, group_metadata)

    def _collect(self, timeout: float) -> None:
        status = self._committer.collect(timeout)
        if status is None or AFTER_COMMIT[status] is Action.RESEND:
            return
        partition_ids, self.uncommitted = [work.partition_id for work in self.uncommitted], []
        if AFTER_COMMIT[status] is Action.RESTORE:
            self._assignment.drop(partition_ids)
            self._assignment.add(partition_ids)
        else:
            for partition_id in partition_ids:
                self._partitions[partition_id].on_committed()

    def _await_result(self) -> None:
        while self.in_flight:
            self._telemetry.beat()
            self._collect(TURN)

    def _flush(self) -> bool:
        """Block until no work is left to commit, and return True, or give up."""
        self._await_result()
        began, tries = self._clock(), 0
        while self.uncommitted and may_send_on_revoke(tries, self._clock() - began, outage=bool(self._outage.reason)):
            self._send()
            self._await_result()
            tries += 1
        return not self.uncommitted
