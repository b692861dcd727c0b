"""A partition's states. No broker is needed."""

import pytest

from consumer.kafka.partition_state import Barrier, Lifecycle, State


def loaded(position, barriers=Barrier.NONE):
    """Alerts begin at offset 100."""
    lifecycle = Lifecycle(position, 100, barriers)
    lifecycle.on_loaded()
    return lifecycle


def test_nothing_but_its_last_snapshot_ends_loading():
    lifecycle = Lifecycle(100, 100, Barrier.NONE)
    lifecycle.on_config(new_rules=True)
    assert (lifecycle.state, lifecycle.takes_input, lifecycle.caught_up) == (State.LOADING, False, False)
    lifecycle.on_loaded()
    assert lifecycle.state is State.CHECKPOINTING


@pytest.mark.parametrize(
    ("position", "barriers", "state", "takes_input"),
    [
        (99, Barrier.NONE, State.CATCHING_UP, True),
        (100, Barrier.NONE, State.LIVE, True),
        (99, Barrier.END_OF_HISTORY, State.LEARNING, True),
        (100, Barrier.END_OF_HISTORY, State.CHECKPOINTING, False),
        (99, Barrier.REWIND, State.CHECKPOINTING, False),
        (100, Barrier.REWIND, State.CHECKPOINTING, False),
        (99, Barrier.REWIND | Barrier.END_OF_HISTORY, State.CHECKPOINTING, False),
    ],
)
def test_the_state_after_loading(position, barriers, state, takes_input):
    lifecycle = loaded(position, barriers)
    assert (lifecycle.state, lifecycle.takes_input, lifecycle.caught_up) == (state, takes_input, position == 100)


def test_it_goes_live_at_the_committed_offset_and_never_moves_back():
    lifecycle = loaded(0)
    lifecycle.on_read(99)
    assert (lifecycle.state, lifecycle.history_left) == (State.CATCHING_UP, 0)
    lifecycle.on_read(100)
    lifecycle.on_read(50)
    assert (lifecycle.state, lifecycle.position) == (State.LIVE, 100)


def test_new_rules_wait_for_the_end_of_a_catch_up():
    lifecycle = loaded(0)
    lifecycle.on_config(new_rules=True)
    assert lifecycle.state is State.CATCHING_UP
    lifecycle.on_read(100)
    assert lifecycle.state is State.CHECKPOINTING
    assert (lifecycle.on_checkpoint(), lifecycle.state) == (Barrier.NEW_RULES, State.LIVE)


def test_new_rules_interrupt_learning_which_ends_in_a_checkpoint_of_its_own():
    lifecycle = loaded(40, Barrier.END_OF_HISTORY)
    lifecycle.on_config(new_rules=True)
    assert lifecycle.state is State.CHECKPOINTING
    assert (lifecycle.on_checkpoint(), lifecycle.state, lifecycle.history_left) == (
        Barrier.NEW_RULES,
        State.LEARNING,
        60,
    )
    lifecycle.on_read(100)
    assert lifecycle.state is State.CHECKPOINTING
    assert (lifecycle.on_checkpoint(), lifecycle.state) == (Barrier.END_OF_HISTORY, State.LIVE)


@pytest.mark.parametrize(("barriers", "state"), [(Barrier.NONE, State.LIVE), (Barrier.REWIND, State.CHECKPOINTING)])
def test_rules_that_are_taken_back_remove_only_their_own_barrier(barriers, state):
    lifecycle = loaded(100, barriers)
    lifecycle.on_config(new_rules=True)
    lifecycle.on_config(new_rules=False)
    assert (lifecycle.state, lifecycle.barriers) == (state, barriers)


def test_one_checkpoint_passes_a_rewind_and_new_rules():
    lifecycle = loaded(0, Barrier.REWIND)
    lifecycle.on_config(new_rules=True)
    assert (lifecycle.on_checkpoint(), lifecycle.state) == (Barrier.REWIND | Barrier.NEW_RULES, State.CATCHING_UP)
