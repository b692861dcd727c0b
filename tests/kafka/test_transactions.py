"""Each way in which a transaction can fail. Most tests step a worker in this process, to choose the moment."""

import threading
from contextlib import closing, contextmanager

import pytest
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from consumer.config.loader import load_config
from consumer.kafka import fault_points, sink
from consumer.kafka.bootstrap import await_cluster
from consumer.kafka.clients import Clients
from consumer.kafka.worker import Worker
from consumer.metrics.telemetry import Telemetry
from consumer.model.partition_id import PartitionId
from tests.support import faults
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same, assert_same_as_a_clean_run, clean_outcome, published
from tests.support.scrape import samples
from tests.support.topics import TIMEOUT, wait_until
from tests.support.workers import STATIC

MESSAGES = stepping(["a"])
BEFORE, AFTER = MESSAGES[:495], MESSAGES[495:]


@pytest.fixture
def stale_group_metadata(site):
    """Those of a member that has since left the group."""
    site.prepare()
    member = Consumer({"bootstrap.servers": site.address, "group.id": site.group, "enable.auto.commit": False})
    with closing(member):
        member.subscribe([site.sensors])
        wait_until(lambda: member.poll(0) or member.assignment())
        return member.consumer_group_metadata()


class Stepped:
    def __init__(self, worker, telemetry):
        self.worker, self._telemetry = worker, telemetry
        self.unready_reasons = set()

    def until(self, condition):
        wait_until(lambda: self.worker.step() or self.unready_reasons.add(self.worker.unready_reason()) or condition())

    def metric(self, name, *labels):
        return samples(self._telemetry.exposition().decode(), f"tailwatch_{name}", *labels)


@contextmanager
def stepped_worker(site, workers, on_events=None, kafka=None):
    """A worker that has committed the readings before the step, and that must end the same as a clean run."""
    path = workers.write_config(kafka, **KALMAN)
    config = load_config(path)
    clients, telemetry = Clients(), Telemetry(config)
    cluster = await_cluster(config, clients, telemetry, threading.Event(), embedded=False)
    with closing(Worker(config, clients, cluster, telemetry, on_events)) as worker:
        stepped = Stepped(worker, telemetry)
        stepped.until(lambda: not worker.unready_reason())
        site.produce(BEFORE)
        stepped.until(lambda: site.lag() == 0)
        stepped.unready_reasons.clear()
        yield stepped
        stepped.until(lambda: site.lag() == 0 and not worker.unready_reason())
        worker.save()
    assert_same(published(site), clean_outcome(site, path))


def test_a_retriable_error_is_retried_within_its_transaction(site, workers, monkeypatch):
    refusals = []

    class Hesitant(Producer):
        def commit_transaction(self, timeout):
            refusals.append(len(refusals) % 2 == 0)
            if refusals[-1]:
                raise KafkaException(KafkaError(KafkaError.COORDINATOR_LOAD_IN_PROGRESS, retriable=True))
            super().commit_transaction(timeout)

    site.prepare()
    monkeypatch.setattr(sink, "Producer", Hesitant)
    with stepped_worker(site, workers) as stepped:
        site.produce(AFTER)
    assert sum(refusals) >= 3
    assert stepped.metric("aborted_transactions_total") == {(): 0}


def test_aborted_work_is_sent_again_without_a_restore(site, workers, stale_group_metadata):
    counted, stale = [], fault_points.GROUP_METADATA.armed(lambda _: stale_group_metadata)
    with stepped_worker(site, workers, counted.extend) as stepped, stale:
        earlier = site.events()
        site.produce(AFTER)
        stepped.until(lambda: stepped.metric("aborted_transactions_total")[()] >= 2)
        assert site.events() == earlier
    assert stepped.unready_reasons == {""}
    assert [event.id for event in counted] == [event["id"] for event in site.events()] != []


def test_a_producer_that_hangs_is_replaced_and_lands_nothing_when_it_wakes(site, workers):
    site.prepare()
    hung, wake = [], threading.Event()

    def hang_once(works):
        if any(work.output.events for work in works) and not hung:
            hung.append(threading.current_thread())
            wake.wait(TIMEOUT)

    hanging = fault_points.AFTER_BEGIN.armed(hang_once)
    with stepped_worker(site, workers, kafka={"transaction.timeout.ms": 1500}) as stepped, hanging:
        site.produce(AFTER)
        stepped.until(lambda: hung and stepped.worker.unready_reason())
        wake.set()  # before its successor can fence it
        hung[0].join(TIMEOUT)
        assert site.lag() > 0
        # The loop only glanced at this commit, yet all of its time counts.
        assert stepped.metric("stage_seconds_sum", "stage")["commit"] >= 4.5


def test_a_fenced_producer_is_replaced(site, workers, caplog):
    site.prepare()
    with stepped_worker(site, workers, kafka=STATIC):
        site.transactional_producer(f"{site.group}-one")
        site.produce(AFTER)
    assert "fenced" in caplog.text


def test_a_partition_may_be_revoked_when_idle_within_a_batch_and_around_a_commit(site, workers):
    site.prepare()
    partition_id, parts = PartitionId(site.sensors, 0), iter([AFTER[:5], AFTER[5:6], AFTER[6:50], AFTER[50:]])
    with stepped_worker(site, workers) as stepped:
        worker = stepped.worker

        def revoke_when(condition, saves=True):
            stepped.until(condition)
            (worker.on_revoke if saves else worker.on_lost)([partition_id])
            assert not saves or site.unsaved() == 0
            worker.on_assign([partition_id])
            stepped.until(lambda: not worker.unready_reason())
            site.produce(next(parts, []))

        revoke_when(lambda: True)
        revoke_when(lambda: True)  # its messages have been fetched, but hardly read
        revoke_when(lambda: any(work.output.events for work in worker._commits.uncommitted))
        revoke_when(lambda: site.lag() == 0, saves=False)


def test_a_transaction_that_outlives_its_timeout_is_made_again(site, workers, switch):
    site.prepare()
    switch.touch()
    stalling = faulty(faults.stall_before_committing_an_alert, switch)
    worker = workers.start({"transaction.timeout.ms": 2000}, program=stalling, **KALMAN).ready()
    site.produce(MESSAGES)
    worker.says("Stalling")
    assert site.events() == []  # which waits until the broker has aborted it
    switch.unlink()
    worker.says("restored from Kafka")
    assert_same_as_a_clean_run(site, worker)
