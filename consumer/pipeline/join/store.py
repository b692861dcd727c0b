"""A joined pipeline's state, behind the methods by which a partition saves any pipeline."""

from collections import Counter
from collections.abc import Iterable

from consumer.config.settings import Config
from consumer.model.outcome import Snapshot
from consumer.pipeline.join.checkpoints import Checkpoints
from consumer.pipeline.join.joined import JoinedPipeline
from consumer.state.record import CorruptRecordError


class JoinStore:
    def __init__(self, joined: JoinedPipeline) -> None:
        self.position = 0  # the offset after the last parcel that the state includes
        self._joined = joined
        self._checkpoints = Checkpoints()
        self._turn = 0.0
        self._unsaved_since: int | None = None  # by the checkpoint that counts
        self._changed_since: int | None = None  # the same, or by the one that is being written

    @property
    def has_snapshots_due(self) -> bool:
        return self._checkpoints.is_writing

    def oldest_unsaved(self) -> int | None:
        return self._unsaved_since

    def on_read(self, first: int, last: int) -> None:
        self.position = last + 1
        self._unsaved_since = first if self._unsaved_since is None else self._unsaved_since
        self._changed_since = first if self._changed_since is None else self._changed_since

    def snapshots(self, turn: float) -> list[Snapshot]:
        """Begin a checkpoint whenever the turns add up to one."""
        self._turn = min(self._turn + turn, 1.0)
        if self._turn == 1 and self._changed_since is not None and not self._checkpoints.is_writing:
            self._checkpoints.begin(self.position, self._joined.save())
            self._turn, self._changed_since = 0.0, None
        snapshots = self._checkpoints.take()
        if snapshots and not self._checkpoints.is_writing:
            self._unsaved_since = self._changed_since
        return snapshots

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        """Call with every record, and then `open`."""
        self._checkpoints.gather(snapshots)
        return Counter()

    def open(self, end: int) -> Counter[str]:
        """Return the series that restart, by reason. A damaged checkpoint counts as one."""
        try:
            position, content = self._checkpoints.read()
            restarted = self._joined.load(content) if content else Counter()
        except CorruptRecordError:
            return Counter(corrupt=1)
        self.position = position
        if position > end:  # the topic was made anew
            self.on_read(0, -1)
        return restarted

    def rewind(self, offset: int) -> None:
        """Parcels that the checkpoint includes are skipped wherever reading starts."""

    def reconfigure(self, config: Config) -> Counter[str]:
        return self._joined.reconfigure(config)
