"""What a restore may find in the state topic."""

import zlib

from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from consumer.kafka.layout import key_prefix
from consumer.model.partition_id import PartitionId
from consumer.state.record import FORMAT_VERSION
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, CleanRun, Outcome, assert_same, assert_same_as_a_clean_run, finish, published
from tests.support.topics import TIMEOUT, wait_until

MESSAGES = stepping(["a"])
BEFORE, AFTER = MESSAGES[:495], MESSAGES[495:]


def alter(site, kind, name, settings):
    change = AlterConfigOpType.SET
    entries = [ConfigEntry(setting, value, incremental_operation=change) for setting, value in settings.items()]
    resource = ConfigResource(kind, name, incremental_configs=entries)
    site.admin.incremental_alter_configs([resource])[resource].result()
    described = lambda: site.admin.describe_configs([resource])[resource].result()  # noqa: E731
    wait_until(lambda: all(described()[setting].value == value for setting, value in settings.items()))


def state_key(site, partition, key):
    return key_prefix(site.group, PartitionId(site.sensors, partition)) + key


def test_a_restore_waits_for_state_that_lies_behind_an_open_transaction(site, workers):
    site.prepare()
    dying = site.transactional_producer(f"{site.name}-dying")
    first = workers.start(**KALMAN).ready()
    dying.begin_transaction()
    dying.produce(site.state, b"never committed", state_key(site, 0, b"a"))
    dying.flush(TIMEOUT)
    site.produce(BEFORE)
    finish(site, first)

    site.produce(AFTER)
    second = workers.start(**KALMAN)
    second.says("Waiting for an open transaction")
    assert second.get("/readyz")[0] == 503
    dying.abort_transaction(TIMEOUT)
    assert_same_as_a_clean_run(site, second)


def test_a_restore_ends_however_its_state_does_and_a_bad_record_costs_one_series(site, workers):
    partitions = marker, aborted, compacted, emptied, corrupt, empty = range(6)
    site.prepare(len(partitions))
    latest = {"auto.offset.reset": "latest"}
    first = workers.start(latest, **KALMAN).ready()
    for partition in (marker, aborted, compacted, emptied, corrupt):
        site.produce(stepping(["a", "b"])[:990], partition=partition)
    finish(site, first)
    home = {partition: metadata["state_partition"] for partition, metadata in site.commit_metadata().items()}

    producer = site.transactional_producer(f"{site.name}-other")
    producer.begin_transaction()
    producer.produce(site.state, b"aborted", state_key(site, aborted, b"a"), home[aborted])
    producer.flush(TIMEOUT)
    producer.abort_transaction(TIMEOUT)
    site.produce([(state_key(site, corrupt, b"a"), b"damaged")], site.state, partition=home[corrupt])
    alter(site, "topic", site.state, {"cleanup.policy": "compact,delete"})
    site.delete_before(site.state, home[emptied], site.ends(site.state)[home[emptied]])
    eager = {"cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0.0"}
    alter(site, "topic", site.state, eager)
    for _ in range(3):
        site.produce([(b"again", b"and again")] * 20, site.state, partition=home[compacted])
    wait_until(lambda: sum(record.key() == b"again" for record in site.read(site.state)) < 60)
    assert site.ends(site.state)[home[empty]] == 0

    for partition in partitions:
        site.produce(stepping(["a", "b"])[990:], partition=partition)
    second = workers.start(latest, **KALMAN).ready()
    assert second.metric("series_restarts_total", "reason") == {"corrupt": 1}
    finish(site, second)
    lost = {(emptied, b"a"), (emptied, b"b"), (corrupt, b"a")}
    read = site.read(site.sensors)
    kept = [each for each in read if (each.partition(), each.key()) not in lost or each.offset() >= 990]
    whole, restarted = (CleanRun(second.config).read(messages).outcome() for messages in (read, kept))
    events = [event for event in whole.events if event["source"]["offset"] < 990]
    events += [event for event in restarted.events if event["source"]["offset"] >= 990]
    assert_same(published(site), Outcome.of(events, {})._replace(states=restarted.states))

    newer = bytes([FORMAT_VERSION + 1]) + b"from the future"
    record = zlib.crc32(newer).to_bytes(4, "big") + newer
    site.produce([(state_key(site, marker, b"a"), record)], site.state, partition=home[marker])
    site.produce(AFTER, partition=marker)
    ends = site.ends(site.state)
    third = workers.start(**KALMAN)
    assert third.exit_status() == 1
    assert "Nothing was overwritten" in third.log
    assert site.ends(site.state) == ends
