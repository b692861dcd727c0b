import json

import pytest
from confluent_kafka.admin import ConfigResource

from consumer.kafka.layout import STATE_PARTITIONS
from tests.support.outcomes import KALMAN


def warnings_of(worker):
    return [entry["message"] for entry in map(json.loads, worker.log.splitlines()) if entry["level"] != "info"]


def test_it_creates_its_topics_waits_for_its_input_and_gives_each_client_its_own_properties(site, workers):
    kafka = {"linger.ms": 1, "acks": "all", "compression.type": "lz4", "request.timeout.ms": 9000, "client.id": "x"}
    kafka |= {"fetch.min.bytes": 1, "max.poll.interval.ms": 60000, "group.instance.id": "one", "check.crcs": True}
    worker = workers.start(kafka, **KALMAN)
    worker.says(f"Waiting for {site.sensors}")
    assert worker.get("/readyz")[0] == 503
    assert site.partitions(site.alerts)
    assert site.partitions(site.dead_letters)
    assert len(site.partitions(site.state)) == STATE_PARTITIONS
    state = ConfigResource("topic", site.state)
    assert site.admin.describe_configs([state])[state].result()["cleanup.policy"].value == "compact"
    assert not site.partitions(site.sensors)

    site.create(site.sensors)
    worker.ready().stop()
    assert [message for message in warnings_of(worker) if "property" in message] == []


def test_it_says_what_to_create_when_the_broker_refuses(site, workers):
    site.create(f"{site.name}.taken")
    worker = workers.start(state_topic=f"{site.name}_taken", **KALMAN)  # Kafka holds that the two names collide
    assert worker.exit_status() == 1
    assert f"--create --topic {site.name}_taken --partitions 32 --config cleanup.policy=compact" in worker.log


def test_a_state_topic_that_deletes_is_refused_with_the_cure(site, workers):
    site.create(site.state)
    worker = workers.start(**KALMAN)
    assert worker.exit_status() == 1
    assert f"--entity-name {site.state} --add-config cleanup.policy=compact" in worker.log


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"kafka": {"fetch.min.bites": 1}}, "fetch.min.bites"),
        ({"kafka": {"batch.size": "large"}}, "batch.size"),
        ({"kafka": {"enable.auto.commit": True}}, "enable.auto.commit cannot be set"),
        ({"kafka": {"group.protocol": "consumer", "session.timeout.ms": 9000}}, "session.timeout.ms"),
        ({"flags": ["--learn-from", "7"]}, "--learn-from must be a time with its unit"),
        ({"inputs": []}, "--topic"),
        ({"inputs": [{"topic": "loop"}], "alerts_topic": "loop"}, "alerts_topic"),
    ],
)
def test_bad_settings_get_one_message(workers, settings, complaint):
    worker = workers.start(**settings)
    assert worker.exit_status() == 2
    [line] = worker.log.splitlines()
    assert complaint in line
