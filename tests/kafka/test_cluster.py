"""Three brokers, which fail over as slowly as Kafka ships them. One file, so that one cluster runs at a time."""

import json
import re
import subprocess
from contextlib import contextmanager

import pytest
from confluent_kafka.admin import ConfigResource

from benchmarks.soak.trial import Plan, soak
from tests.support.broker import java_command
from tests.support.cluster import Cluster
from tests.support.feeds import stepping
from tests.support.load import SETTINGS, SteadyLoad
from tests.support.outcomes import KALMAN, assert_same, assert_same_as_a_clean_run
from tests.support.topics import Site, await_full_replication, await_listing
from tests.support.workers import ROOT, STATIC

COMPACT = {"cleanup.policy": "compact"}
# What waits for the next refresh then waits for longer than any test does.
CACHED_METADATA = STATIC | {"topic.metadata.refresh.interval.ms": 600_000}


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    await_full_replication(running_cluster.start())
    return running_cluster


@pytest.fixture
def site(cluster):
    return Site(cluster.address, replicas=3)


@contextmanager
def without(cluster, site, number):
    cluster.nodes[number].stop()
    site.reconnect()
    yield
    cluster.start()
    site.reconnect()


def a_follower(cluster):
    return min(cluster.nodes.keys() - {cluster.active_controller()})


def test_its_topics_get_three_replicas_though_the_default_is_one_and_a_broker_is_down(cluster, site, workers):
    site.create(site.sensors)
    with without(cluster, site, a_follower(cluster)):
        worker = workers.start(**KALMAN).ready()
    topics = site.admin.list_topics(timeout=30).topics
    for name in site.alerts, site.dead_letters, site.state:
        assert {len(each.replicas) for each in topics[name].partitions.values()} == {3}
        [settings] = site.admin.describe_configs([ConfigResource("topic", name)]).values()
        assert settings.result()["min.insync.replicas"].value == "2"
    assert set(worker.metric("missing_replicas", "topic").values()) == {0}
    assert "replica" not in worker.log


def test_a_topic_with_too_few_replicas_draws_a_warning_and_a_gauge_until_the_runbook_is_followed(
    site, workers, tmp_path
):
    site.create(site.sensors)
    site.create(site.state, 2, COMPACT, nodes=[[1], [3]])
    site.create(site.alerts, 1, {"min.insync.replicas": "1"})
    worker = workers.start({"topic.metadata.refresh.interval.ms": 1000}, **KALMAN).ready()
    worker.says(f"The topic {site.state} has 1 replica on a cluster of 3 brokers.*kafka-reassign-partitions.sh")
    worker.says(f"The topic {site.alerts} has min.insync.replicas=1.*--add-config min.insync.replicas=2")
    assert worker.metric("missing_replicas", "topic") == {site.state: 2, site.alerts: 0, site.dead_letters: 0}

    [script] = re.findall(r"python3 - .*?<<'END'.*?\n(.*?)END", (ROOT / "docs" / "runbook.md").read_text(), re.DOTALL)
    plan = subprocess.check_output(["python3", "-c", script, site.state, "2", "1", "2", "3"])
    assert len(json.loads(plan)["partitions"]) == 2
    (tmp_path / "plan.json").write_bytes(plan)
    flags = ["--bootstrap-server", site.address, "--reassignment-json-file", tmp_path / "plan.json", "--execute"]
    subprocess.check_output(java_command("org.apache.kafka.tools.reassign.ReassignPartitionsCommand", *flags))
    worker.until(lambda: worker.metric("missing_replicas") == 0)
    assert worker.log.count("has 1 replica") == 1


def test_a_restore_goes_on_once_its_state_partition_has_a_leader_again(cluster, site, workers):
    messages, node = stepping(["a"]), a_follower(cluster)
    site.create(site.sensors)
    site.create(site.state, 1, COMPACT, nodes=[[node]])
    workers.start_and_feed(messages[:495], CACHED_METADATA, **KALMAN).stop()
    with without(cluster, site, node):
        worker = workers.start(CACHED_METADATA, **KALMAN)
        worker.says(rf"Cannot restore from {site.state}\[0\] \(no leader\)")
    worker.says("Restored 1 series")
    site.produce(messages[495:])
    assert_same_as_a_clean_run(site, worker)


def test_an_input_partition_without_a_leader_is_named_and_holds_up_no_other(cluster, site, workers):
    node, healthy, cut_off = a_follower(cluster), stepping(["healthy"]), stepping(["cut off"])
    site.create(site.sensors, 2, nodes=[[cluster.active_controller()], [node]])
    site.create(site.state, 2, COMPACT)
    site.produce(cut_off[:495], partition=1)
    site.produce(healthy[:300], partition=0)
    first = workers.start(CACHED_METADATA, **KALMAN).ready()
    first.until(lambda: site.lag() == 0)
    with without(cluster, site, node):
        first.says(rf"Cannot read {site.sensors}\[1\] \(no leader\)")
        first.until(lambda: first.get("/readyz") == (503, f"Cannot read {site.sensors}[1] (no leader)\n"))
        site.produce(healthy[300:495], partition=0)
        first.until(lambda: site.commits()[0].offset == 495)
        first.stop()
        assert "Saved and released" in first.log
        assert site.unsaved() == 0

        second = workers.start(CACHED_METADATA, **KALMAN)
        second.says(rf"Cannot restore from {site.sensors}\[1\] \(no leader\)")
        site.produce(healthy[495:], partition=0)
        second.until(lambda: second.metric("alerts_total") > 0)
    site.produce(cut_off[495:], partition=1)
    assert_same_as_a_clean_run(site, second)
    assert "Cannot reach Kafka" not in first.log + second.log


def test_with_too_few_replicas_in_sync_it_waits_says_why_and_loses_nothing(cluster, site, workers):
    messages = stepping(["a"])
    site.prepare()
    site.create(site.alerts, 1, {"min.insync.replicas": "3"})
    worker = workers.start_and_feed(messages[:495], **KALMAN)
    with without(cluster, site, a_follower(cluster)):
        published = len(site.events())
        site.produce(messages[495:])
        reason = f"Cannot commit to {site.alerts}[0] (too few in-sync replicas: 2, with min.insync.replicas=3)"
        worker.says(re.escape(reason))
        worker.until(lambda: worker.get("/readyz") == (503, reason + "\n"))
        worker.until(lambda: worker.metric("aborted_transactions_total") > 0)
        assert worker.metric("alerts_total") == published
    worker.says("Can commit again")
    assert_same_as_a_clean_run(site, worker)


def test_on_default_settings_no_failover_or_rolling_restart_evicts_a_worker_or_changes_an_alert(cluster, site, workers):
    def commits_go_on():
        await_full_replication(cluster)
        before = [worker.metric("messages_total") for worker in group]
        for worker, count in zip(group, before, strict=True):
            worker.until(lambda worker=worker, count=count: worker.metric("messages_total") > count)

    with SteadyLoad(site, partitions=4, rounds_per_second=10):
        group = [workers.start({"auto.offset.reset": "earliest"}, timeouts={}, **SETTINGS) for _ in range(2)]
        commits_go_on()
        # A role moves only when its node goes, so this kills every leader, both coordinators and the controller.
        for number, node in cluster.nodes.items():
            node.kill()
            await_listing(cluster, lambda listing, number=number: number not in listing.brokers)
            cluster.start()
            commits_go_on()
        for node in cluster.nodes.values():
            node.stop()
            cluster.start()
            commits_go_on()
    site.reconnect()
    group[0].stop()
    assert_same_as_a_clean_run(site, group[1])
    assert [worker.log for worker in group if "evicted" in worker.log] == []


def test_a_short_soak_is_the_same_as_a_clean_run(cluster, tmp_path):
    faults = ["kill", "join", "kill controller", "pause", "leave", "pause broker", "kill"]
    findings = soak(cluster, tmp_path, Plan(faults, seed=6, detector="auto"))
    assert {event["kind"] for event in findings.clean.events} >= {"outlier", "silent", "limit", "invalid", "wear"}
    assert_same(findings.soaked, findings.clean)
    assert not any(findings.differences().values())

    first, second, *rest = findings.clean.events
    damaged = findings.clean._replace(events=[second, second, rest[0] | {"evp": -1}, *rest[1:], first | {"id": "new"}])
    assert list(findings._replace(soaked=damaged).differences().values()) == [1, 1, 1, 1, 0]


def test_a_soak_fails_when_workers_restore_nothing(cluster, tmp_path):
    findings = soak(cluster, tmp_path, Plan(["leave"], seed=6, detector="kalman", restore=False))
    assert findings.differences()["final states changed"] > 0
    assert findings.soaked != findings.clean
