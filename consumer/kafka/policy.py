"""When to send, resend, save and restore. These only decide: `CommitLoop` and `Partition` act.

Send     one transaction at a time, every `commit_interval`, or at once while saving is behind.
Resend   aborted work as it is, ahead of anything newer. Reading pauses once a commit is long overdue.
Save     each changed series at the pace of `snapshot_pace`, and all of them at a checkpoint or a revocation.
Restore  on assignment, when an offset no longer exists, and when only Kafka knows what a commit left there.
"""

from enum import Enum, auto

from consumer.kafka.layout import CommitMetadata
from consumer.kafka.partition_state import State
from consumer.kafka.sink import CommitStatus

_LONGEST_LEAD = 0.5  # seconds for which reading goes on while a commit is overdue
# A revocation holds up the whole group, so each of its transactions gets only this many tries, and seconds.
_TRIES_ON_REVOKE, _TIME_ON_REVOKE = 3, 1.5

Commit = tuple[int, CommitMetadata]  # an input offset and what goes with it


class Action(Enum):
    WAIT = auto()
    SEND = auto()  # take new work from the partitions
    RESEND = auto()
    ACKNOWLEDGE = auto()  # tell the partitions that their work has landed
    RESTORE = auto()  # drop the partitions, and load them from Kafka again


AFTER_COMMIT = {
    CommitStatus.COMMITTED: Action.ACKNOWLEDGE,
    CommitStatus.ABORTED: Action.RESEND,
    CommitStatus.UNKNOWN: Action.RESTORE,
}


class CommitPolicy:
    """A worker's: when the next transaction starts."""

    def __init__(self, now: float) -> None:
        self.due_at = now

    def next_action(self, now: float, *, in_flight: bool, uncommitted: bool) -> Action:
        if in_flight or now < self.due_at:
            return Action.WAIT
        return Action.RESEND if uncommitted else Action.SEND

    def on_work_taken(self, now: float, commit_interval: float, *, more_waiting: bool) -> None:
        # A batch in hand makes most commits a little late. That must not add to each interval, but a stall starts anew.
        began = self.due_at if 0 < now - self.due_at < commit_interval / 2 else now
        self.due_at = now if more_waiting else began + commit_interval

    def overdue(self, now: float) -> bool:
        """Tell whether the loop should wait for the commit, rather than read further ahead of it."""
        return now > self.due_at + _LONGEST_LEAD


def may_send_on_revoke(tries: int, seconds: float, *, outage: bool) -> bool:
    return tries < _TRIES_ON_REVOKE and seconds < _TIME_ON_REVOKE and not outage


class WorkPolicy:
    """A partition's: whether it has anything for a transaction."""

    def __init__(self, committed: tuple[int | None, CommitMetadata | None], resumable: bool) -> None:
        self.resumable = resumable  # whether a crash would resume from a position that Tailwatch committed
        self._sent = committed
        self._changed = True

    def on_change(self) -> None:
        self._changed = True

    def on_sent(self, commit: Commit) -> None:
        self._sent = commit

    def on_committed(self) -> None:
        self.resumable = True

    def wants_turn(self, state: State, *, must_save: bool) -> bool:
        return state is not State.LOADING and (self._changed or must_save)

    def on_turn(self) -> None:
        self._changed = False

    def worth_sending(self, commit: Commit, *, has_records: bool) -> bool:
        return has_records or commit != self._sent or not self.resumable
