"""A joined pipeline's state, behind the methods by which a partition saves any pipeline."""

import math
from collections import Counter, deque
from collections.abc import Iterable

from consumer.config.settings import Config
from consumer.model.lessons import Lesson
from consumer.model.outcome import Snapshot
from consumer.pipeline.join.checkpoints import Checkpoints
from consumer.pipeline.join.joined import JoinedPipeline
from consumer.pipeline.join.lesson_log import LessonLog, Taught
from consumer.state.record import CorruptRecordError


class JoinStore:
    def __init__(self, joined: JoinedPipeline) -> None:
        self.position = 0  # the offset after the last parcel that the state includes
        self._joined = joined
        self._checkpoints = Checkpoints()
        self._lessons, self._lessons_included = LessonLog(), 0  # by the latest checkpoint
        self._to_repeat: deque[Taught] = deque()
        self._turn = 0.0
        self._unsaved_since: int | None = None  # by the checkpoint that counts
        self._changed_since: int | None = None  # the same, or by the one that is being written

    @property
    def has_snapshots_due(self) -> bool:
        return self._checkpoints.is_writing

    @property
    def next_lesson(self) -> float:
        """The offset before which `repeat_lessons` must be called."""
        return self._to_repeat[0].position if self._to_repeat else math.inf

    def teach(self, key: str, lesson: Lesson) -> None:
        self.repeat_lessons(math.inf)  # some are left only if the topic was made anew
        self._lessons.add(Taught(self._joined.lessons, self.position, key, lesson))
        self._joined.teach(key, lesson)

    def repeat_lessons(self, offset: float) -> None:
        while self._to_repeat and self._to_repeat[0].position <= offset:
            taught = self._to_repeat.popleft()
            self._joined.teach(taught.key, taught.lesson)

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
            self._turn, self._changed_since, self._lessons_included = 0.0, None, self._joined.lessons
        snapshots = self._checkpoints.take()
        if snapshots and not self._checkpoints.is_writing:
            self._unsaved_since = self._changed_since
            self._lessons.delete_before(self._lessons_included)
        return snapshots + self._lessons.take_snapshots()

    def restore(self, snapshots: Iterable[Snapshot]) -> Counter[str]:
        """Call with every record, and then `open`."""
        self._checkpoints.gather(self._lessons.restore(snapshots))
        return Counter()

    def open(self, end: int) -> Counter[str]:
        """Return the series that restart, by reason. A damaged checkpoint counts as one."""
        try:
            position, content = self._checkpoints.read()
            restarted = self._joined.load(content) if content else Counter()
        except CorruptRecordError:
            return Counter(corrupt=1)
        self.position, self._to_repeat = position, deque(self._lessons.since(self._joined.lessons))
        self.repeat_lessons(position)
        if position > end:  # the topic was made anew
            self.on_read(0, -1)
        return restarted

    def rewind(self, offset: int) -> None:
        """Parcels that the checkpoint includes are skipped wherever reading starts."""

    def reconfigure(self, config: Config) -> Counter[str]:
        return self._joined.reconfigure(config)
