"""When to send, resend and save. No broker is needed, and times are given, not measured."""

import pytest

from consumer.kafka.layout import CommitMetadata
from consumer.kafka.partition_state import State
from consumer.kafka.policy import Action, CommitPolicy, WorkPolicy, may_send_on_revoke

COMMIT = (10, CommitMetadata(reread_from=5, state_partition=0, first_partitions=1))


@pytest.mark.parametrize(
    ("now", "more_waiting", "in_flight", "uncommitted", "action"),
    [
        (0.9, False, False, False, Action.WAIT),
        (1.0, False, False, False, Action.SEND),
        (0.0, True, False, False, Action.SEND),
        (9.0, True, True, True, Action.WAIT),
        (0.9, False, False, True, Action.WAIT),
        (1.0, False, False, True, Action.RESEND),
    ],
)
def test_one_transaction_at_a_time_and_aborted_work_first(now, more_waiting, in_flight, uncommitted, action):
    policy = CommitPolicy(0.0)
    policy.on_work_taken(0.0, 1.0, more_waiting=more_waiting)
    assert policy.next_action(now, in_flight=in_flight, uncommitted=uncommitted) is action


@pytest.mark.parametrize(("taken_at", "due_at"), [(1.25, 2.0), (1.75, 2.75)])
def test_a_commit_that_is_a_little_late_does_not_delay_the_next(taken_at, due_at):
    policy = CommitPolicy(1.0)
    policy.on_work_taken(taken_at, 1.0, more_waiting=False)
    assert policy.due_at == due_at


def test_reading_may_lead_a_commit_by_half_a_second():
    assert [CommitPolicy(1.0).overdue(now) for now in (1.5, 1.6)] == [False, True]


def test_a_revocation_gives_up_after_three_tries_or_its_time_or_in_an_outage():
    assert may_send_on_revoke(2, 1.4, outage=False)
    assert not may_send_on_revoke(3, 0.0, outage=False)
    assert not may_send_on_revoke(0, 1.5, outage=False)
    assert not may_send_on_revoke(0, 0.0, outage=True)


def test_a_partition_wants_a_turn_once_loaded_and_then_after_a_change_or_to_save():
    policy = WorkPolicy(COMMIT, resumable=True)
    assert not policy.wants_turn(State.LOADING, must_save=True)
    assert policy.wants_turn(State.LIVE, must_save=False)
    policy.on_turn()
    assert not policy.wants_turn(State.LIVE, must_save=False)
    assert policy.wants_turn(State.LIVE, must_save=True)
    policy.on_change()
    assert policy.wants_turn(State.LIVE, must_save=False)


def test_an_idle_partition_sends_nothing():
    policy, later = WorkPolicy(COMMIT, resumable=True), (11, COMMIT[1])
    assert not policy.worth_sending(COMMIT, has_records=False)
    assert policy.worth_sending(COMMIT, has_records=True)
    assert policy.worth_sending(later, has_records=False)
    policy.on_sent(later)
    assert not policy.worth_sending(later, has_records=False)


def test_a_first_position_is_sent_until_it_has_landed():
    policy = WorkPolicy((None, None), resumable=False)
    policy.on_sent(COMMIT)
    assert policy.worth_sending(COMMIT, has_records=False)
    policy.on_committed()
    assert not policy.worth_sending(COMMIT, has_records=False)
