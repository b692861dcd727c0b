import json

import pytest
from confluent_kafka.admin import ConfigResource

from consumer.kafka.layout import STATE_PARTITIONS
from tests.support.broker import Broker
from tests.support.feeds import WITHOUT_SILENCE, clean_run, gist, stepping
from tests.support.topics import Site
from tests.support.workers import Workers


def warnings_of(worker):
    return [entry["message"] for entry in map(json.loads, worker.log.splitlines()) if entry["level"] != "info"]


def test_it_creates_its_topics_and_waits_for_its_input(site, workers):
    worker = workers.start()
    worker.says(f"Waiting for {site.sensors}")
    assert worker.get("/readyz")[0] == 503
    assert site.partitions(site.alerts)
    assert site.partitions(site.dead_letters)
    assert len(site.partitions(site.state)) == STATE_PARTITIONS
    state = ConfigResource("topic", site.state)
    assert site.admin.describe_configs([state])[state].result()["cleanup.policy"].value == "compact"
    assert not site.partitions(site.sensors)

    site.create(site.sensors)
    worker.ready()


def test_it_says_what_to_create_when_the_broker_refuses(site, workers):
    site.create(f"{site.name}.taken")
    worker = workers.start(state_topic=f"{site.name}_taken")  # Kafka holds that these two names collide
    assert worker.exit_status() == 1
    assert f"--create --topic {site.name}_taken --partitions 32 --config cleanup.policy=compact" in worker.log


def test_a_state_topic_that_deletes_is_refused_with_the_cure(site, workers):
    site.create(site.state)
    worker = workers.start()
    assert worker.exit_status() == 1
    assert f"--entity-name {site.state} --add-config cleanup.policy=compact" in worker.log


def test_properties_reach_only_the_clients_that_they_suit(site, workers):
    site.create(site.sensors)
    kafka = {"linger.ms": 1, "acks": "all", "compression.type": "lz4", "request.timeout.ms": 9000, "client.id": "x"}
    kafka |= {"fetch.min.bytes": 1, "max.poll.interval.ms": 60000, "group.instance.id": "one", "check.crcs": True}
    worker = workers.start(kafka).ready()
    worker.stop()
    assert [message for message in warnings_of(worker) if "property" in message] == []


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"kafka": {"fetch.min.bites": 1}}, "fetch.min.bites"),
        ({"kafka": {"batch.size": "large"}}, "batch.size"),
        ({"kafka": {"enable.auto.commit": True}}, "enable.auto.commit cannot be set"),
        ({"kafka": {"group.protocol": "consumer", "session.timeout.ms": 9000}}, "session.timeout.ms"),
        ({"inputs": []}, "--topic"),
        ({"inputs": [{"topic": "loop"}], "alerts_topic": "loop"}, "alerts_topic"),
    ],
)
def test_bad_settings_get_one_message(workers, settings, complaint):
    worker = workers.start(**settings)
    assert worker.exit_status() == 2
    [line] = worker.log.splitlines()
    assert complaint in line


def test_it_waits_for_a_broker_that_is_down_at_first_and_crashes_later(tmp_path, request):
    broker = Broker(tmp_path / "kafka")
    request.addfinalizer(broker.kill)
    site = Site(broker.address)
    workers = Workers(site, tmp_path)
    request.addfinalizer(workers.close)

    worker, impatient = workers.start(rules=WITHOUT_SILENCE), workers.start()
    worker.says("Cannot reach Kafka")
    assert (worker.get("/readyz")[0], worker.get("/healthz")[0]) == (503, 200)
    impatient.says("Cannot reach Kafka")
    impatient.stop()
    broker.start()
    worker.says("Reached Kafka")
    assert sum("Connect" in message or "Cannot reach" in message for message in warnings_of(worker)) == 1

    site.create(site.sensors)
    messages = stepping(["a"])
    worker.ready()
    site.produce(messages[:495])
    worker.until(lambda: site.lag() == 0)
    broker.kill()
    worker.until(lambda: "Cannot reach Kafka" in worker.get("/readyz")[1])
    broker.start()
    site.reconnect()
    worker.ready()
    site.produce(messages[495:])
    worker.until(lambda: site.lag() == 0)
    assert gist(site.events()) == clean_run(stepping(["a"]))
    worker.stop()
