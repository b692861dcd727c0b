import re
import signal
import time

import pytest

from tests.support import faults
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.load import SETTINGS, SteadyLoad
from tests.support.outcomes import KALMAN, assert_same_as_a_clean_run

EARLIEST = {"auto.offset.reset": "earliest"}
PARTITIONS = 6


def held_by(worker):
    return set(worker.metric("lag_messages", "partition"))


def await_sharing(site, group):
    """Wait until each partition's gauge is on exactly one worker, and all of them have committed since."""

    def shared():
        shares = [held_by(worker) for worker in group]
        return (
            all(len(share) == PARTITIONS / len(group) for share in shares) and len(set().union(*shares)) == PARTITIONS
        )

    group[0].until(shared)
    before = site.commits()
    group[0].until(lambda: all(commit.offset > before[number].offset for number, commit in site.commits().items()))


@pytest.mark.parametrize(
    "kafka",
    [
        {},
        {"group.protocol": "consumer"},
        {"partition.assignment.strategy": "range"},
    ],
    ids=["cooperative", "consumer-protocol", "eager"],
)
def test_scaling_out_and_in_under_load_changes_nothing(site, workers, kafka):
    with SteadyLoad(site, PARTITIONS):
        group = [workers.start(EARLIEST | kafka, **SETTINGS)]
        await_sharing(site, group)
        group += [workers.start(EARLIEST | kafka, **SETTINGS) for _ in range(2)]
        while len(group) > 1:
            await_sharing(site, group)
            group.pop(0).stop()
    assert_same_as_a_clean_run(site, group[0])


def test_a_frozen_worker_lands_nothing_once_another_has_taken_over(site, workers):
    with SteadyLoad(site, PARTITIONS):
        frozen = workers.start(EARLIEST, **SETTINGS)
        await_sharing(site, [frozen])
        frozen.process.send_signal(signal.SIGSTOP)
        successor = workers.start(EARLIEST, **SETTINGS)
        await_sharing(site, [successor])
        frozen.process.send_signal(signal.SIGCONT)
        frozen.says("evicted")
        await_sharing(site, [frozen, successor])
    successor.stop()
    assert_same_as_a_clean_run(site, frozen)


def test_an_evicted_worker_that_never_hears_of_it_cannot_land_a_silence_and_a_crash_repeats_none(site, workers, switch):
    def silences():
        return [event["key"] for event in site.events() if event["kind"] == "silent"]

    site.prepare()
    settings = KALMAN | {"silent_after": "4s"}
    deaf = workers.start(program=faulty(faults.never_hear_of_an_eviction, switch), **settings).ready()
    site.produce(stepping(["a"], length=10))
    deaf.until(lambda: site.lag() == 0)
    switch.touch()
    deaf.process.send_signal(signal.SIGSTOP)
    successor = workers.start({"group.instance.id": "one"}, **settings)
    successor.until(silences)

    deaf.process.send_signal(signal.SIGCONT)
    deaf.until(lambda: deaf.metric("aborted_transactions_total") > 0)
    assert deaf.metric("alerts_total") == 0
    deaf.kill()
    successor.kill()

    third = workers.start({"group.instance.id": "one"}, **settings).ready()
    site.produce(stepping(["b"], length=10))
    third.until(lambda: "b" in silences())
    assert silences() == ["a", "b"]


def test_a_long_restore_keeps_its_seat_and_heeds_rebalances_and_sigterm(site, workers, switch):
    longest_poll = 4.0
    kafka = EARLIEST | {"max.poll.interval.ms": int(1000 * longest_poll), "partition.assignment.strategy": "range"}
    slow = faulty(faults.never_finish_restoring_the_first_partition, switch)
    switch.touch()
    with SteadyLoad(site, 2):
        first = workers.start(kafka, program=slow, **SETTINGS)
        first.says("Assigned")
        overdue = time.monotonic() + longest_poll + 1
        first.until(lambda: time.monotonic() > overdue and first.metric("alerts_total") > 0)
        assert first.get("/readyz") == (503, "Restoring 1 partitions\n")
        assert first.get("/healthz")[0] == 200
        assert site.commits()[0].offset < 0

        # The eager protocol revokes all partitions, the one being restored too. It is then assigned again.
        second = workers.start(kafka, program=slow, **SETTINGS)
        second.says("Assigned")
        restoring, other = (second, first) if re.search(r"Assigned \S+\[0\]", second.log) else (first, second)
        restoring.stop()
        other.says(r"(?s)Assigned \S+\[1\].*Assigned \S+\[0\]")
        switch.unlink()
        other.ready()
    assert "evicted" not in first.log + second.log
    assert_same_as_a_clean_run(site, other)
