import threading
from contextlib import closing, contextmanager

import pytest
from confluent_kafka import Consumer, Producer

from consumer.config.loader import load_config
from consumer.kafka.clients import Clients
from consumer.kafka.membership import Membership
from consumer.kafka.startup import await_cluster
from consumer.kafka.work import Records
from consumer.kafka.worker import Worker
from consumer.monitoring.catalogue import ABORTS
from consumer.monitoring.telemetry import Telemetry
from tests.support.feeds import WITHOUT_SILENCE, clean_run, gist, stepping
from tests.support.scrape import samples
from tests.support.topics import PATIENCE, wait_until

MESSAGES = stepping(["a"])
BEFORE, AFTER = MESSAGES[:495], MESSAGES[495:]


def transactional_producer(site, name):
    producer = Producer({"bootstrap.servers": site.address, "transactional.id": name, "linger.ms": 0})
    producer.init_transactions(PATIENCE)
    return producer


def aborts(telemetry):
    return samples(telemetry.exposition().decode(), ABORTS.name)[()]


@pytest.fixture
def stale_credentials(site):
    """Those of a member that has since left the group."""
    site.create(site.sensors)
    member = Consumer({"bootstrap.servers": site.address, "group.id": site.group, "enable.auto.commit": False})
    with closing(member):
        member.subscribe([site.sensors])
        wait_until(lambda: member.poll(0) or member.assignment())
        return member.consumer_group_metadata()


@contextmanager
def stepped_worker(site, workers, on_events=None, kafka=None):
    """A worker in this process, which has committed the readings before the step."""
    config = load_config(workers.write_config(kafka, rules=WITHOUT_SILENCE))
    clients, telemetry = Clients(), Telemetry(config)
    cluster = await_cluster(config, clients, telemetry, threading.Event(), embedded=False)
    with closing(Worker(config, clients, cluster, telemetry, on_events)) as worker:
        wait_until(lambda: worker.step() or not worker.obstacle())
        site.produce(BEFORE)
        wait_until(lambda: worker.step() or site.lag() == 0)
        yield worker, telemetry
        worker.save()


def test_aborted_work_is_sent_again_without_a_restore(site, workers, stale_credentials, monkeypatch):
    counted, obstacles = [], set()
    with stepped_worker(site, workers, counted.extend) as (worker, telemetry):
        earlier = gist(site.events())
        with monkeypatch.context() as patch:
            patch.setattr(Membership, "credentials", lambda _: stale_credentials)
            site.produce(AFTER)
            wait_until(lambda: worker.step() or aborts(telemetry) >= 3)
            assert gist(site.events()) == earlier != clean_run(MESSAGES)
        wait_until(lambda: worker.step() or obstacles.add(worker.obstacle()) or site.lag() == 0)
    assert obstacles == {""}
    assert gist(site.events()) == clean_run(MESSAGES)
    assert [event.id for event in counted] == [event["id"] for event in site.events()]


def test_a_producer_that_hangs_is_replaced_and_lands_nothing_when_it_wakes(site, workers, monkeypatch):
    site.create(site.sensors)
    hung, wake, spell_out = [], threading.Event(), Records.of

    def hang_once(records, work):
        if work.output.events and not hung:
            hung.append(threading.current_thread())
            wake.wait(PATIENCE)
        return spell_out(records, work)

    with stepped_worker(site, workers, kafka={"transaction.timeout.ms": 1500}) as (worker, _):
        monkeypatch.setattr(Records, "of", hang_once)
        site.produce(AFTER)
        wait_until(lambda: worker.step() or (hung and worker.obstacle()))
        wake.set()  # before its successor can fence it
        hung[0].join(PATIENCE)
        assert site.lag() > 0
        wait_until(lambda: worker.step() or site.lag() == 0)
    assert gist(site.events()) == clean_run(MESSAGES)


def test_a_fenced_producer_is_replaced(site, workers):
    site.create(site.sensors)
    worker = workers.start_and_feed(BEFORE, {"group.instance.id": "one"}, rules=WITHOUT_SILENCE)
    transactional_producer(site, f"{site.group}-one")
    site.produce(AFTER)
    worker.until(lambda: site.lag() == 0)
    assert "fenced" in worker.log
    assert gist(site.events()) == clean_run(MESSAGES)


def test_a_restore_waits_for_state_that_lies_behind_an_open_transaction(site, workers):
    site.create(site.sensors)
    site.create(site.state, settings={"cleanup.policy": "compact"})
    first = workers.start(rules=WITHOUT_SILENCE).ready()
    dying = transactional_producer(site, f"{site.name}-dying")
    dying.begin_transaction()
    dying.produce(site.state, b"never committed", f"{site.group}/{site.sensors}/0/ghost")
    dying.flush(PATIENCE)
    site.produce(BEFORE)
    first.until(lambda: site.lag() == 0)
    first.stop()

    site.produce(AFTER)
    second = workers.start(rules=WITHOUT_SILENCE)
    second.says("Waiting for an open transaction")
    assert second.get("/readyz")[0] == 503
    dying.abort_transaction(PATIENCE)
    second.until(lambda: site.lag() == 0)
    assert "Restored 1 series" in second.log
    assert gist(site.events()) == clean_run(MESSAGES)


def test_input_that_ends_in_aborted_records_leaves_no_lag(site, workers):
    site.create(site.sensors)
    worker = workers.start().ready()
    producer = transactional_producer(site, f"{site.name}-upstream")
    producer.begin_transaction()
    producer.produce(site.sensors, b"unreadable", b"a")
    producer.flush(PATIENCE)
    producer.abort_transaction(PATIENCE)
    worker.until(lambda: site.ends(site.sensors) == {0: 2} and site.lag() == 0)
    worker.until(lambda: list(samples(worker.get("/metrics")[1], "tailwatch_lag_messages").values()) == [0])
    assert site.read(site.dead_letters) == []
