"""The states of an input partition, and what moves it from one to the next.

The usual way is `LOADING`, `CATCHING_UP`, `LIVE`. A barrier adds a stay in `CHECKPOINTING`.
"""

from enum import Enum, Flag, auto


class State(Enum):
    LOADING = auto()  # its snapshots go into the pipeline, and it takes no input
    CATCHING_UP = auto()  # it reads again, with output muted, the input that its snapshots lack
    LEARNING = auto()  # it reads history that is new to the group, with output muted
    CHECKPOINTING = auto()  # it takes no input until every series is saved, in as many transactions as that needs
    LIVE = auto()  # its events are published


class Barrier(Flag):
    """A change that a restore must not read across, so that a checkpoint comes first."""

    NONE = 0
    REWIND = auto()  # some snapshots still name offsets from before the group's were moved
    END_OF_HISTORY = auto()
    NEW_RULES = auto()


class Lifecycle:
    """Only its methods change its attributes."""

    def __init__(self, position: int, alert_from: int, barriers: Barrier) -> None:
        self.state = State.LOADING
        self.position = position  # of the next message
        self.alert_from = alert_from
        self.barriers = barriers  # those still to be passed

    @property
    def takes_input(self) -> bool:
        return self.state not in (State.LOADING, State.CHECKPOINTING)

    @property
    def caught_up(self) -> bool:
        return self.state is not State.LOADING and self.position >= self.alert_from

    @property
    def history_left(self) -> int:
        """How many offsets are still to be learned from."""
        return max(self.alert_from - self.position, 0) if Barrier.END_OF_HISTORY in self.barriers else 0

    def on_loaded(self) -> None:
        self.state = self._next_state()

    def on_read(self, position: int) -> None:
        self.position = max(self.position, position)
        self._move_on()

    def on_config(self, new_rules: bool) -> None:
        """A change that is taken back before its checkpoint needs none."""
        self.barriers = self.barriers | Barrier.NEW_RULES if new_rules else self.barriers & ~Barrier.NEW_RULES
        self._move_on()

    def on_checkpoint(self) -> Barrier:
        """Call once every series is saved. Return the barriers that are now passed."""
        ahead = Barrier.END_OF_HISTORY if self.history_left else Barrier.NONE
        passed, self.barriers = self.barriers & ~ahead, ahead
        self._move_on()
        return passed

    def _move_on(self) -> None:
        if self.state is not State.LOADING:
            self.state = self._next_state()

    def _next_state(self) -> State:
        if Barrier.REWIND in self.barriers:
            return State.CHECKPOINTING
        if self.position >= self.alert_from:
            return State.CHECKPOINTING if self.barriers else State.LIVE
        # A catch-up is finished under the rules that it began with. History may take too long for that.
        if Barrier.END_OF_HISTORY in self.barriers:
            return State.CHECKPOINTING if Barrier.NEW_RULES in self.barriers else State.LEARNING
        return State.CATCHING_UP
