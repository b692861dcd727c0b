"""What may happen to the input topics, and to the group's offsets."""

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition
from confluent_kafka.admin import NewPartitions

from tests.support import faults
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import (
    KALMAN,
    CleanRun,
    assert_same,
    assert_same_as_a_clean_run,
    clean_outcome,
    finish,
    published,
)
from tests.support.topics import TIMEOUT, wait_until
from tests.support.workers import STATIC

KEYS = ["a", "b", "c", "d", "e"]
MESSAGES = stepping(KEYS)
BEFORE, AFTER = MESSAGES[: 495 * len(KEYS)], MESSAGES[495 * len(KEYS) :]
NOTICING = {"topic.metadata.refresh.interval.ms": 500}


@pytest.mark.parametrize("kafka", [{}, {"group.protocol": "consumer"}], ids=["classic", "consumer-protocol"])
def test_a_pattern_takes_new_topics_and_partitions_whole_but_never_its_own(site, workers, kafka):
    site.prepare()
    worker = workers.start(kafka | NOTICING, inputs=[{"topic": f"^{site.name}-.*"}], **KALMAN).ready()
    later = f"{site.name}-later"
    site.create(later, 2)
    site.produce(stepping(["new-topic"]), later, partition=0)
    site.admin.create_partitions([NewPartitions(site.sensors, 2)])[site.sensors].result()
    wait_until(lambda: len(site.partitions(site.sensors)) == 2)
    site.produce(stepping(["new-partition"]), partition=1)
    worker.until(lambda: site.lag() == site.lag(later) == 0)

    clean = CleanRun(worker.config).read(site.read(later) + site.read(site.sensors)).outcome()
    assert published(site).events == clean.events
    assert {event["key"] for event in clean.events} == {"new-topic", "new-partition"}
    for own in (site.alerts, site.dead_letters, site.state):
        assert all(commit.offset < 0 for commit in site.commits(own).values())


def test_input_that_ends_in_a_marker_or_in_aborted_records_leaves_no_lag(site, workers):
    site.prepare(2)
    worker = workers.start(STATIC, **KALMAN)
    producer = site.transactional_producer(f"{site.name}-upstream")
    site.produce(MESSAGES, partition=0)
    for partition, payload, end in [(0, b"1", producer.commit_transaction), (1, b"junk", producer.abort_transaction)]:
        producer.begin_transaction()
        producer.produce(site.sensors, payload, b"last", partition)
        producer.flush(TIMEOUT)
        end(TIMEOUT)
    worker.until(lambda: site.ends(site.sensors) == {0: len(MESSAGES) + 2, 1: 2} and site.lag() == 0)
    worker.until(lambda: worker.metric("lag_messages", "partition") == {"0": 0, "1": 0})
    assert_same_as_a_clean_run(site, worker)
    assert site.read(site.dead_letters) == []


def test_two_groups_share_the_input_and_a_state_topic_that_then_grows(site, workers):
    site.create(site.sensors, 2)
    site.create(site.state, settings={"cleanup.policy": "compact"})
    groups = {site.group: site.alerts, f"{site.group}/other": f"{site.name}-other"}

    def run_both():
        both = {name: workers.start(STATIC, group=name, alerts_topic=groups[name], **KALMAN) for name in groups}
        for group, worker in both.items():
            worker.until(lambda group=group: site.lag(group=group) == 0)
        for worker in both.values():
            assert worker.metric("aborted_transactions_total") == 0  # neither fences the other
            worker.stop()
        return worker.config

    site.produce(BEFORE)
    run_both()
    site.admin.create_partitions([NewPartitions(site.state, 7)])[site.state].result()
    site.produce(AFTER)
    clean = clean_outcome(site, run_both())
    for group, alerts in groups.items():
        assert_same(published(site, group, alerts), clean)


def test_input_lost_to_retention_is_counted_whether_unread_or_needed_to_catch_up(site, workers):
    site.prepare(2)
    settings = KALMAN | {"snapshot_interval": "1000d"}
    worker = workers.start(STATIC, **settings).ready()
    site.produce(MESSAGES[:100], partition=0)
    worker.until(lambda: site.lag() == 0)
    worker.kill()
    site.produce(MESSAGES[100:], partition=0)
    site.produce(MESSAGES, partition=1)
    site.delete_before(site.sensors, 0, 30)
    site.delete_before(site.sensors, 1, 50)

    worker = workers.start(STATIC, **settings).ready()
    assert f"offsets 0 to 29 of {site.sensors}[0]" in worker.log
    assert f"offsets 0 to 49 of {site.sensors}[1]" in worker.log
    assert worker.metric("missed_messages_total") == 80
    assert_same_as_a_clean_run(site, worker)


def test_series_go_on_after_a_rewind_even_if_a_crash_interrupts_it(site, workers):
    site.prepare()
    # No static member here: Kafka moves the offsets of empty groups only.
    finish(site, workers.start_and_feed(BEFORE, **KALMAN))
    rewound = ConsumerGroupTopicPartitions(site.group, [TopicPartition(site.sensors, 0, 100)])
    site.admin.alter_consumer_group_offsets([rewound])[site.group].result()
    site.produce(AFTER)
    crashing = workers.start(STATIC, program=faulty(faults.crash_after_a_first_snapshot), **KALMAN)
    crashing.crashes()
    assert "set to 100 from outside" in crashing.log
    assert site.commit_metadata()[0]["rewound"]

    worker = workers.start(STATIC, **KALMAN)
    finish(site, worker)
    messages = site.read(site.sensors)
    clean = CleanRun(worker.config).read(messages[: len(BEFORE)]).rewind(100).read(messages[100:])
    assert_same(published(site), clean.outcome())


@pytest.mark.parametrize("running", [True, False], ids=["under a running worker", "while none runs"])
def test_series_go_on_in_a_topic_that_is_recreated(site, workers, running):
    site.prepare()
    worker = workers.start_and_feed(BEFORE, NOTICING, snapshot_interval="100ms", **KALMAN)
    worker.until(lambda: site.unsaved() == 0)
    clean = CleanRun(worker.config).read(site.read(site.sensors)).rewind(0)
    if not running:
        worker.stop()
    site.admin.delete_topics([site.sensors])[site.sensors].result()
    wait_until(lambda: not site.partitions(site.sensors))
    site.create(site.sensors)
    site.produce(AFTER)
    worker = worker if running else workers.launch(worker.config)
    worker.until(lambda: site.commits()[0].offset == len(AFTER))
    finish(site, worker)
    assert_same(published(site), clean.read(site.read(site.sensors)).outcome())
