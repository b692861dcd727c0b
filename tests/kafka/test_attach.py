"""`inspect`, `check --connect` and backtests, on a broker with accounts and rights."""

import json
import time
from contextlib import closing

import pytest
import yaml
from confluent_kafka import Producer, TopicPartition

from consumer.attach import connection, topic_reader
from consumer.attach.connected import check_connected
from consumer.config.loader import load_config
from consumer.errors import TailwatchError
from consumer.model.events import iso_time
from consumer.model.partition_id import PartitionId
from tests.support.accounts import PASSWORD, Account, least_rights
from tests.support.broker import HOST, free_port
from tests.support.broker_secured import SecuredBroker
from tests.support.commands import tailwatch
from tests.support.feeds import START, WITHOUT_SILENCE, stepping
from tests.support.topics import TIMEOUT
from tests.support.workers import Worker

KEYS = ["pump", "fan", "tank", "boiler"]


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("secured")) as running:
        yield running


def footprint(site):
    """Return the groups, and where every topic ends, those in which Kafka keeps commits and transactions included."""
    groups = {group.group_id for group in site.admin.list_consumer_groups().result().valid}
    ends = {topic: site.ends(topic) for topic in site.admin.list_topics(timeout=TIMEOUT).topics}
    return groups, {topic: each for topic, each in ends.items() if any(each.values()) or not topic.startswith("__")}


def failures(config):
    return [result.text for result in check_connected(load_config(config)) if result.mark == "FAIL"]


def test_from_an_unknown_topic_to_a_running_service_leaves_no_trace_until_it_runs(site, tmp_path):
    site.create(site.sensors, 2)
    for partition, keys in enumerate((KEYS[:2], KEYS[2:])):
        messages = [(None, {"device_id": key, "seq": n, **value}) for n, (key, value) in enumerate(stepping(keys))]
        site.produce([*messages, (None, b"\xff broken")], partition=partition)
    before, config = footprint(site), tmp_path / "tailwatch.yaml"

    found = tailwatch("inspect", "--brokers", site.address, "--topic", site.sensors)
    config.write_text(found.stdout)
    [warning] = found.stderr.splitlines()  # the feed is dated years before its records
    assert "2,400 of 2,400 readings have implausible dates" in warning
    assert {" ".join(line.split()[1:]) for line in found.stdout.splitlines()} >= {
        "Format json",
        "Keys 4, named by device_id: boiler, fan, pump, tank",
        "Channels 1: level",
        "Interval 1 s",
        "Unreadable 0.0833% (2 messages)",
    }
    assert "`run` will create it" in tailwatch("check", "--config", config, "--connect").stdout
    backtest = tailwatch("replay", "--config", config, "--since", "7d", "--json")
    assert f"{site.sensors}[1]: skipped 1 message rejected as malformed (offset 1200: " in backtest.stderr
    assert {json.loads(line)["key"] for line in backtest.stdout.splitlines()} == set(KEYS)
    assert footprint(site) == before

    worker = Worker(config, tmp_path / "worker.log")
    try:
        worker.ready()
        site.produce([(None, {"device_id": key, **value}) for key, value in stepping(["new"])], partition=0)
        worker.until(lambda: any(event["key"] == "new" for event in site.events("alerts")))
        worker.stop()
    finally:
        worker.kill()


def test_a_backtest_gives_the_events_of_a_worker_that_no_command_disturbs(site, workers):
    site.create(site.sensors, 3)
    messages, kafka = stepping(KEYS), {"group.instance.id": "only"}
    worker = workers.start_and_feed(messages[:1200], kafka, rules=WITHOUT_SILENCE)
    config, log = workers.write_config(kafka, rules=WITHOUT_SILENCE), worker.log

    assert f"Group {site.group} (1 member): Read allowed" in tailwatch("check", "--config", config, "--connect").stdout
    tailwatch("inspect", "--config", config)
    aborting = Producer({"bootstrap.servers": site.address, "transactional.id": site.name})
    aborting.init_transactions(TIMEOUT)
    aborting.begin_transaction()
    aborting.produce(site.sensors, json.dumps({"timestamp": START + 300, "level": 1e6}), "pump")
    aborting.flush(TIMEOUT)
    aborting.abort_transaction(TIMEOUT)
    site.produce(messages[1200:])
    printed = tailwatch("replay", "--config", config, "--since", "1h", "--json").stdout
    worker.until(lambda: site.lag() == 0)

    assert sorted(printed.splitlines()) == sorted(record.value().decode() for record in site.read(site.alerts))
    assert {json.loads(line)["key"] for line in printed.splitlines()} == set(KEYS)
    assert worker.log == log


def test_since_goes_by_the_records_timestamps(site):
    site.create(site.sensors, 2)
    now = time.time()
    for partition, days_ago, count in ((0, 3, 7), (0, 1, 5), (1, 3, 2)):
        site.produce([(None, "1.5")] * count, partition=partition, timestamp=round((now - days_ago * 86400) * 1000))
    for since, readings in ((["--since", "2d"], 5), (["--since", iso_time(now - 2 * 86400)], 5), ([], 14)):
        done = tailwatch("replay", "--brokers", site.address, "--topic", site.sensors, *since)
        assert f" in {readings} readings of" in done.stdout
        assert "without a key count as one series" in done.stderr


def test_history_ends_where_it_did_at_the_start_and_survives_retention(site, caplog):
    site.create(site.sensors)
    site.produce([("pump", "1")] * 10)
    partition_id = PartitionId(site.sensors, 0)
    with closing(
        topic_reader.TopicReader(connection.Connection(load_config(None, brokers=site.address, topics=[site.sensors])))
    ) as past:
        span = past.spans([partition_id])[partition_id]
        site.produce([("pump", "2")] * 10)
        for answer in site.admin.delete_records([TopicPartition(*partition_id, 4)]).values():
            answer.result()
        assert [offset for batch in past.read(partition_id, span) for offset in batch.offsets] == list(range(4, 10))
    assert "Retention removed offsets 0 to 3" in caplog.text


def test_inspect_needs_only_to_read_warns_of_a_spread_series_and_prints_no_credential(broker, site, tmp_path):
    site.create(site.sensors, 2)
    for partition in (0, 1):
        site.produce([("pump", "1.5"), (f"fan-{partition}", "2")], partition=partition)
    account, config = Account(broker, site), tmp_path / "login.yaml"
    config.write_text(yaml.safe_dump({"kafka": account.scram()}))
    inspect = ["inspect", "--config", config, "--topic", site.sensors]
    assert "no right to see it" in tailwatch(*inspect, status=2).stderr

    account.allow(("Read", "topic", site.sensors))
    found = tailwatch(*inspect)
    assert f"1 of 3 series in {site.sensors} are spread over partitions (pump)" in found.stderr
    assert PASSWORD not in found.stdout + found.stderr

    config.write_text(found.stdout)
    login = {"KAFKA_SASL_USERNAME": account.name, "KAFKA_SASL_PASSWORD": PASSWORD}
    assert " in 4 readings of" in tailwatch("replay", "--config", config, "--since", "1h", environment=login).stdout
    refused = tailwatch(*inspect, status=1, environment=login | {"KAFKA_SASL_PASSWORD": "a-wrong-password"})
    assert "refused the credentials" in refused.stderr


def test_check_names_each_right_that_is_missing(broker, site, workers):
    for topic in (site.sensors, site.alerts, site.dead_letters):
        site.create(topic)
    site.create(site.state, settings={"cleanup.policy": "compact"})
    account = Account(broker, site)
    config, rights = workers.write_config(account.scram()), least_rights(site)
    assert "6 checks failed" in tailwatch("check", "--config", config, "--connect", status=1).stderr

    account.allow(*rights, *{("Describe", resource, name) for _, resource, name in rights})
    assert failures(config) == []
    for operation, resource, name in rights:
        account.revoke((operation, resource, name))
        [failure] = failures(config)
        assert name in failure
        assert f"allow {operation}" in failure
        account.allow((operation, resource, name))


def test_check_finds_a_mistyped_topic_and_state_that_would_be_deleted(site, workers):
    site.create(site.sensors)
    site.create(site.state)
    mistyped, deleted = failures(workers.write_config(inputs=[site.sensors[:-1]]))
    assert mistyped.endswith(f"the nearest is {site.sensors}")
    assert "cleanup.policy=delete" in deleted


def test_brokers_that_do_not_answer_are_given_up_on(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT", 0)
    address = f"{HOST}:{free_port()}"
    with pytest.raises(TailwatchError, match=f"Cannot reach Kafka at {address}: .*refused"):
        connection.Connection(load_config(None, brokers=address, topics=["sensors"]))
