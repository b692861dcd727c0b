"""How fast a partition's series take their turns to be saved. A cycle is one turn for each of them.

A snapshot spares a restore the input before it. So by default a cycle lasts until that input outweighs the snapshots,
unless retention might take it sooner, or judging it again would take too long.
"""

from collections.abc import Sequence
from typing import NamedTuple

from consumer.kafka.retention import ASSUMED
from consumer.model.outcome import Snapshot
from consumer.model.packed import mean_size
from consumer.model.readings import Messages

# Whatever the settings, a cycle takes at most this many messages, or this many for each series if that is more.
_BACKLOG, _BACKLOG_PER_SERIES = 2_000_000, 100

_STATE_PER_INPUT = 0.9  # in bytes. The rest is left for the series that are saved with their alerts
_QUICKLY_REREAD = 1_000_000  # messages, which are not worth a cycle however small the state is
_LONGEST_CYCLE = 3600.0
_LONGEST_WORK = 120.0  # seconds that the worker spends on all its partitions' input in a cycle
_SHARE_OF_RETENTION = 0.1  # the rest is left for an outage
_MESSAGE_FRAMING = 70  # bytes that retention counts for a message in a batch of its own
_USUAL_RECORD = 4096  # bytes, until one has been saved


class Moment(NamedTuple):
    now: float
    worked: float  # seconds that the worker has spent on input


class SnapshotPace:
    def __init__(self, rereads: bool) -> None:
        """`rereads` tells whether the partition begins with a catch-up."""
        self.retention = ASSUMED
        self._owes_cycle = rereads
        self._last_turn: tuple[Moment, int] | None = None  # with the position
        self._messages, self._input_size = 0, 0.0  # since the last turn
        self._message_size = 0.0
        self._latest_timestamp: float | None = None
        self._near_deletion = False
        self._records, self._state_size = 1, _USUAL_RECORD

    def on_input(self, messages: Messages) -> None:
        """Call with at least one, and with none that a catch-up reads."""
        count = len(messages.offsets)
        self._message_size = mean_size(messages.keys) + mean_size(messages.values)
        self._messages += count
        self._input_size += self._message_size * count
        self._latest_timestamp = messages.timestamps.item(-1)

    def on_lag(self, messages: int, unix_time: float) -> None:
        """Retention counts from the partition's end, so input that is read late has less of it left."""
        age = 0 if self._latest_timestamp is None else unix_time - self._latest_timestamp
        size = messages * (self._message_size + _MESSAGE_FRAMING)
        self._near_deletion = 2 * age > self.retention.seconds or 2 * size > self.retention.size

    def on_saved(self, snapshots: Sequence[Snapshot]) -> None:
        sizes = [len(key) + len(record) for key, record in snapshots if record]
        self._records += len(sizes)
        self._state_size += sum(sizes)

    def take_turn(self, moment: Moment, position: int, series: int, interval: float | None, *, live: bool) -> float:
        """Return the share of the series whose turn has come. `interval` is `snapshot_interval`."""
        then, earlier_position = self._last_turn or (moment, position)
        seconds, worked = moment.now - then.now, moment.worked - then.worked
        share = (position - earlier_position) / max(_BACKLOG, _BACKLOG_PER_SERIES * series)
        if interval is not None:
            share = max(share, seconds / interval)
        elif live and self._owes_cycle:  # or each crash would start the cycle anew, and its last series never be saved
            share, self._owes_cycle = 1.0, False
        else:
            share = max(share, self._by_input(series), self._by_retention(seconds), worked / _LONGEST_WORK)
        self._last_turn, self._messages, self._input_size = (moment, position), 0, 0.0
        return share

    def _by_input(self, series: int) -> float:
        cycle_size = max(series, 1) * self._state_size / self._records
        return min(_STATE_PER_INPUT * self._input_size / cycle_size, self._messages / _QUICKLY_REREAD)

    def _by_retention(self, seconds: float) -> float:
        kept = min(self.retention.seconds, ASSUMED.seconds) if self._near_deletion else self.retention.seconds
        size = self._input_size + _MESSAGE_FRAMING * self._messages
        used = max(seconds / max(kept, 1), size / max(self.retention.size, 1))
        return max(used / _SHARE_OF_RETENTION, seconds / _LONGEST_CYCLE)
