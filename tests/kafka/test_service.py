import json
import signal

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition
from confluent_kafka.admin import NewPartitions

from tests.support.feeds import WITHOUT_SILENCE, clean_run, gist, stepping
from tests.support.topics import wait_until

KEYS = ["a", "b", "c", "d", "e"]
BEFORE_THE_STEP = 495 * len(KEYS)  # so close to it that a series which started again would miss it


def test_an_unreadable_message_is_a_whole_dead_letter_and_the_partition_goes_on(site, workers):
    site.create(site.sensors)
    worker = workers.start(rules=WITHOUT_SILENCE).ready()
    junk, headers = b"\xff{not json", [("trace", b"\x00\x01"), ("trace", None)]
    site.produce([(b"\xfekey", junk)], headers=headers)
    site.produce(stepping(["a"]))
    worker.until(lambda: site.lag() == 0)

    [letter] = site.read(site.dead_letters)
    assert (letter.key(), letter.value(), letter.headers()[:2]) == (b"\xfekey", junk, headers)
    added = dict(letter.headers()[2:])
    source = [added[f"tailwatch_{name}"].decode() for name in ("topic", "partition", "offset", "reason")]
    assert source == [site.sensors, "0", "0", "malformed"]
    assert gist(site.events()) == clean_run(stepping(["a"]))
    worker.until(lambda: f'reason="malformed",topic="{site.sensors}"}} 1.0' in worker.get("/metrics")[1])


def test_records_too_large_for_their_topics_do_not_stop_the_partition(site, workers):
    site.create(site.sensors)
    site.create(site.dead_letters, settings={"max.message.bytes": "5000"})
    site.create(site.state, settings={"max.message.bytes": "5000", "cleanup.policy": "compact"})
    worker = workers.start().ready()
    site.produce([("big", "x" * 10_000), ("wide", {f"field-{number}": 1.0 for number in range(1000)})])
    worker.until(lambda: site.lag() == 0)
    worker.stop()
    [letter] = site.read(site.dead_letters)
    assert dict(letter.headers())["tailwatch_truncated"] == b"true"
    assert [record.value() for record in site.read(site.state)] == [None]
    assert "Raise its max.message.bytes" in worker.log


@pytest.mark.parametrize("kafka", [{}, {"group.protocol": "consumer"}], ids=["classic", "consumer-protocol"])
def test_a_pattern_takes_new_topics_and_partitions_whole_but_never_its_own(site, workers, kafka):
    site.create(site.sensors)
    kafka = kafka | {"topic.metadata.refresh.interval.ms": 500}
    worker = workers.start(kafka, inputs=[{"topic": f"^{site.name}-.*"}], rules=WITHOUT_SILENCE).ready()

    later = f"{site.name}-later"
    site.create(later, 2)
    site.produce(stepping(["new-topic"]), later)
    site.admin.create_partitions([NewPartitions(site.sensors, 2)])[site.sensors].result()
    wait_until(lambda: len(site.partitions(site.sensors)) == 2)
    site.produce(stepping(["new-partition"]), partition=1)
    worker.until(lambda: site.lag() == site.lag(later) == 0)

    assert gist(site.events()) == clean_run(stepping(["new-partition"]) + stepping(["new-topic"]))
    for own in (site.alerts, site.dead_letters, site.state):
        assert all(commit.offset < 0 for commit in site.commits(own).values())


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
def test_a_clean_stop_leaves_nothing_to_read_again(site, workers, signal_number):
    site.create(site.sensors, 2)
    worker = workers.start_and_feed(stepping(KEYS), snapshot_interval="1d")
    worker.stop(signal_number)
    reread = {number: json.loads(commit.metadata)["reread_from"] for number, commit in site.commits().items()}
    assert reread == site.ends(site.sensors)
    assert sorted(record.key().decode().split("/")[3] for record in site.read(site.state)) == KEYS


def test_a_new_group_skips_history_and_loses_nothing_to_a_crash_before_its_first_reading(site, workers):
    site.create(site.sensors)
    site.produce(stepping(["history"]))
    worker = workers.start(rules=WITHOUT_SILENCE).ready()
    assert "starting with new readings" in worker.log
    worker.kill()
    site.produce(stepping(["meanwhile"]))
    workers.start(rules=WITHOUT_SILENCE).until(lambda: site.lag() == 0)
    assert gist(site.events()) == clean_run(stepping(["meanwhile"]))


def test_two_groups_share_a_state_topic_that_then_grows(site, workers):
    site.create(site.sensors, 2)
    site.create(site.state, settings={"cleanup.policy": "compact"})
    messages, groups = stepping(KEYS), [site.group, f"{site.group}/other"]

    def run_both():
        settings = {"kafka": {"auto.offset.reset": "earliest"}, "rules": WITHOUT_SILENCE}
        for group, worker in [(group, workers.start(group=group, **settings)) for group in groups]:
            worker.until(lambda group=group: site.lag(group=group) == 0)
            worker.stop()

    site.produce(messages[:BEFORE_THE_STEP])
    run_both()
    assert len({record.key() for record in site.read(site.state)}) == len(groups) * len(KEYS)
    site.admin.create_partitions([NewPartitions(site.state, 7)])[site.state].result()
    site.produce(messages[BEFORE_THE_STEP:])
    run_both()
    assert gist(site.events()) == sorted(clean_run(messages) * len(groups))


def test_series_go_on_after_an_operator_rewinds_the_group(site, workers):
    site.create(site.sensors)
    messages = stepping(KEYS)
    worker = workers.start_and_feed(messages[:BEFORE_THE_STEP], rules=WITHOUT_SILENCE)
    worker.stop()
    rewound = ConsumerGroupTopicPartitions(site.group, [TopicPartition(site.sensors, 0, 100)])
    site.admin.alter_consumer_group_offsets([rewound])[site.group].result()

    site.produce(messages[BEFORE_THE_STEP:])
    worker = workers.start(rules=WITHOUT_SILENCE)
    worker.says("set to 100 from outside")
    worker.until(lambda: site.lag() == 0)
    # Older readings are skipped, but each series' latest is not older than itself.
    assert gist(site.events()) == clean_run(messages[:BEFORE_THE_STEP] + messages[BEFORE_THE_STEP - len(KEYS) :])


def test_input_lost_to_retention_is_counted(site, workers):
    site.create(site.sensors)
    workers.start().ready().stop()
    site.produce(stepping(["a"]))
    [deletion] = site.admin.delete_records([TopicPartition(site.sensors, 0, 50)]).values()
    deletion.result()
    worker = workers.start(rules=WITHOUT_SILENCE)
    worker.says("Retention removed offsets 0 to 49")
    worker.until(lambda: site.lag() == 0)
    assert gist(site.events()) == clean_run(stepping(["a"])[50:])
    assert f'tailwatch_missed_messages_total{{topic="{site.sensors}"}} 50.0' in worker.get("/metrics")[1]


def test_a_frozen_worker_lands_nothing_once_another_has_taken_over(site, workers):
    site.create(site.sensors)
    messages = stepping(KEYS)
    frozen = workers.start_and_feed(messages[:BEFORE_THE_STEP], rules=WITHOUT_SILENCE)
    frozen.process.send_signal(signal.SIGSTOP)
    site.produce(messages[BEFORE_THE_STEP:])
    successor = workers.start(rules=WITHOUT_SILENCE)
    successor.until(lambda: site.lag() == 0)

    frozen.process.send_signal(signal.SIGCONT)
    frozen.says("evicted")
    frozen.ready().stop()
    assert gist(site.events()) == clean_run(messages)


def test_an_idle_partition_raises_silence_once_even_across_a_crash(site, workers):
    site.create(site.sensors)
    rules = [{"match": "*", "silent_after": "1s"}]
    worker = workers.start(rules=rules).ready()
    site.produce(stepping(["a"], length=100))
    worker.until(lambda: any(event["kind"] == "silent" for event in site.events()))
    worker.kill()

    worker = workers.start(rules=rules).ready()
    site.produce(stepping(["b"], length=100))
    worker.until(lambda: any((event["key"], event["kind"]) == ("b", "silent") for event in site.events()))
    assert [event["key"] for event in site.events() if event["kind"] == "silent"] == ["a", "b"]
