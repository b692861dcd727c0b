"""The commit protocol holds in the simulation, and each way of breaking it is caught."""

import subprocess
import sys

import pytest
from confluent_kafka import Consumer

from consumer.kafka import fault_points, lookups, policy, restore
from consumer.kafka.membership import Membership
from consumer.kafka.policy import Action
from consumer.kafka.properties import fetcher_properties
from consumer.kafka.sink import CommitStatus, offsets_of
from consumer.kafka.transactional_sink import TransactionalSink
from consumer.pipeline.pipeline import Pipeline
from tests.simulation.group import GroupMetadata
from tests.simulation.search import search
from tests.simulation.trial import Trial
from tests.support.workers import ROOT

UNCOMMITTED = {"isolation.level": "read_uncommitted"}


def test_every_order_of_faults_gives_a_clean_run():
    _, faults, failure = search(range(200))
    assert failure is None, str(failure)
    wanted = {"crash", "abort", "rebalance", "eviction", "stall", "lost answer", "fenced offsets", "fenced producer"}
    assert {name for name, times in faults.items() if times >= 10} >= wanted


def test_a_seed_gives_the_same_run_in_another_process():
    (trial := Trial(7)).run()
    script = "from tests.simulation.trial import Trial; (trial := Trial(7)).run(); print(trial.world.history)"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT)
    assert trial.world.history
    assert other.stdout.strip() == str(trial.world.history)


def offsets_outside_the_transaction(monkeypatch):
    commit = TransactionalSink.commit

    def offsets_first(sink, works, group_metadata):
        sink._clients.create(Consumer, UNCOMMITTED).commit(offsets_of(works), asynchronous=False)
        return commit(sink, works, group_metadata)

    monkeypatch.setattr(TransactionalSink, "commit", offsets_first)


def no_fencing(monkeypatch):
    monkeypatch.setattr(Membership, "group_metadata", lambda _: GroupMetadata("", -1))


def an_unknown_result_taken_for_an_abort(monkeypatch):
    monkeypatch.setitem(policy.AFTER_COMMIT, CommitStatus.UNKNOWN, Action.RESEND)


def an_unknown_result_taken_for_a_commit(monkeypatch):
    monkeypatch.setitem(policy.AFTER_COMMIT, CommitStatus.UNKNOWN, Action.ACKNOWLEDGE)


def aborted_work_dropped(monkeypatch):
    monkeypatch.setitem(policy.AFTER_COMMIT, CommitStatus.ABORTED, Action.ACKNOWLEDGE)


def no_wait_for_offsets_in_an_open_transaction(monkeypatch):
    monkeypatch.setattr(lookups, "fetcher_properties", lambda config: fetcher_properties(config) | UNCOMMITTED)


def aborted_snapshots_restored(monkeypatch):
    monkeypatch.setattr(restore, "fetcher_properties", lambda config: fetcher_properties(config) | UNCOMMITTED)


def no_snapshots_loaded(monkeypatch):
    monkeypatch.setattr(fault_points.LOADED_SNAPSHOTS, "through", lambda _: [])


def no_catch_up(monkeypatch):
    monkeypatch.setattr(Pipeline, "oldest_unsaved", lambda _: None)


@pytest.mark.parametrize(
    "mistake",
    [
        offsets_outside_the_transaction,
        no_fencing,
        an_unknown_result_taken_for_an_abort,
        an_unknown_result_taken_for_a_commit,
        aborted_work_dropped,
        no_wait_for_offsets_in_an_open_transaction,
        aborted_snapshots_restored,
        no_snapshots_loaded,
        no_catch_up,
    ],
)
def test_a_broken_protocol_is_caught_by_a_seed_that_the_real_one_passes(mistake, monkeypatch):
    with monkeypatch.context() as broken:
        mistake(broken)
        failure = search(range(1000)).failure
    assert failure is not None
    assert isinstance(failure.error, AssertionError), str(failure)
    assert f"--seed {failure.seed} " in str(failure)
    assert search([failure.seed]).failure is None
