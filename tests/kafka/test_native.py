"""Calling librdkafka directly gives just what confluent-kafka does."""

import json
import logging
import random
import shutil
import subprocess
from collections import defaultdict
from contextlib import closing

import pytest
from confluent_kafka import KafkaException, Message, Producer

from consumer.errors import UsageError
from consumer.kafka.clients import Clients
from consumer.kafka.fetcher import Fetcher, NativeFetcher, as_columns, fastest_fetcher, headers_of
from consumer.model.partition_id import PartitionId
from tests.support import faults
from tests.support.broker import free_port
from tests.support.faults import faulty
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same, clean_outcome, finish, published
from tests.support.topics import TIMEOUT, wait_until
from tests.support.workers import STATIC

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")
HEADERS = [None, [("a", b"1")], [("a", None), ("a", b""), ("", b"\0\xff"), ("größe", b"x" * 3000)]]
FALLBACK_NOTICE = "Fetching through confluent-kafka"


def properties_for(address):
    fixed = {"group.id": "native", "enable.auto.commit": "false", "enable.partition.eof": "true"}
    return fixed | {"bootstrap.servers": address, "auto.offset.reset": "error", "fetch.wait.max.ms": "10"}


def write_in_every_way(site, records):
    """Send the keywords of `produce` with each codec in turn, and each part once more in an aborted transaction."""
    for part, codec in enumerate(CODECS):
        settings = {"bootstrap.servers": site.address, "transactional.id": site.name, "compression.type": codec}
        producer = Producer(settings | {"retry.backoff.ms": 10})
        producer.init_transactions(TIMEOUT)
        for end in (producer.abort_transaction, producer.commit_transaction):
            producer.begin_transaction()
            for record in records[len(records) * part // len(CODECS) : len(records) * (part + 1) // len(CODECS)]:
                producer.produce(**record)
            assert producer.flush(TIMEOUT) == 0
            end(TIMEOUT)


def whole(message):
    place = message.topic(), message.partition(), message.offset()
    return *place, message.key(), message.value(), message.headers(), message.timestamp()[1]


def rows_of(messages):
    columns = as_columns(messages)
    headers = [list(columns.headers(index)) for index in range(len(messages))]
    return list(zip(columns.keys, columns.values, columns.offsets, columns.timestamps, headers, strict=True))


def read_all(fetcher, ends, sizes):
    """Return each partition's messages, both one by one and from columns."""
    found, unread = defaultdict(list), dict(ends)
    for partition_id in ends:
        fetcher.add(partition_id, 0)

    def finished():
        batch = fetcher.read(sizes(), 0.05)
        for partition_id, run in batch.messages.items():
            assert list(map(whole, run[1::2])) == list(map(whole, run))[1::2]
            found[partition_id] += zip(map(whole, run), rows_of(run), strict=True)
        for partition_id, end in batch.ends.items():
            if end == ends[partition_id]:
                del unread[partition_id]
        return not unread

    wait_until(finished)
    return found


def test_both_fetchers_give_the_same_messages(site):
    rng, topics = random.Random(0), (site.sensors, f"{site.name}-other")
    for topic in topics:
        site.create(topic, 2)

    def some_bytes():
        return rng.choice([None, b"", b"\0", rng.randbytes(rng.randrange(40)), rng.randbytes(rng.randrange(400))])

    records = [
        {"topic": rng.choice(topics), "partition": rng.randrange(2), "key": some_bytes(), "value": some_bytes()}
        | {"headers": rng.choice(HEADERS), "timestamp": rng.choice([0, 1, 1_700_000_000_123])}
        for _ in range(2000)
    ]
    records[700]["value"] = rng.randbytes(900_000)
    write_in_every_way(site, records)
    ends = {PartitionId(topic, number): end for topic in topics for number, end in site.ends(topic).items()}
    found = []
    for kind in (Fetcher, NativeFetcher):
        with closing(kind(Clients(), properties_for(site.address))) as fetcher:
            found.append(read_all(fetcher, ends, lambda: rng.choice([1, 7, 500, 5000])))
    assert found[0] == found[1]
    assert sum(map(len, found[1].values())) == len(records)


@pytest.mark.parametrize("kind", [Fetcher, NativeFetcher])
def test_a_fetcher_reports_a_lost_offset_and_forgets_a_removed_partition(site, kind):
    site.create(site.sensors)
    site.produce([("key", "value")] * 10)
    site.delete_before(site.sensors, 0, 5)
    partition_id = PartitionId(site.sensors, 0)
    with closing(kind(Clients(), properties_for(site.address))) as fetcher:
        fetcher.add(partition_id, 2)
        assert wait_until(lambda: fetcher.read(1, 0.05).out_of_range) == [partition_id]
        for offset in (8, 5):
            fetcher.remove(partition_id)
            fetcher.add(partition_id, offset)
            [message] = wait_until(lambda: fetcher.read(1, 0.05).messages)[partition_id]
            assert message.offset() == offset
        with pytest.raises(KafkaException, match="already part of the current assignment"):
            fetcher.add(partition_id, 5)
    with pytest.raises(RuntimeError, match="closed"):
        fetcher.read(1, 0)


@pytest.mark.skipif(not shutil.which("kcat"), reason="confluent-kafka cannot write such a name")
@pytest.mark.parametrize(("kind", "headers"), [(Fetcher, []), (NativeFetcher, [(r"a\xff", b"1")])])
def test_a_header_whose_name_is_not_utf_8_stops_no_fetcher(site, kind, headers):
    site.create(site.sensors)
    subprocess.run(["kcat", "-P", "-b", site.address, "-t", site.sensors, "-H", b"a\xff=1"], input=b"1\n", check=True)
    with closing(kind(Clients(), properties_for(site.address))) as fetcher:
        fetcher.add(PartitionId(site.sensors, 0), 0)
        [run] = wait_until(lambda: fetcher.read(1, 0.05).messages).values()
    for _ in range(100):  # until Python has specialised its calls
        headers_of(Message())
    assert list(as_columns(run).headers(0)) == list(headers_of(run[0])) == headers


def test_librdkafkas_errors_and_log_reach_the_worker(caplog):
    clients, properties = Clients(), properties_for(f"127.0.0.1:{free_port()}") | {"debug": "broker"}
    with caplog.at_level("INFO", "consumer.kafka.librdkafka"), closing(NativeFetcher(clients, properties)) as fetcher:
        clients_log = logging.getLogger("consumer.kafka.librdkafka")
        clients_log.addHandler(caplog.handler)
        wait_until(lambda: fetcher.read(1, 0.05) and clients.connection_error)
        clients_log.removeHandler(caplog.handler)
    assert "Connection refused" in clients.connection_error.str()
    assert "CONNECT [rdkafka#consumer" in caplog.text


def test_a_bad_property_is_named():
    with pytest.raises(UsageError, match=r"fetch\.min\.bytes"):
        fastest_fetcher(Clients(), properties_for("") | {"fetch.min.bytes": "many"})


def test_across_crashes_both_paths_give_the_same_events_state_and_dead_letters(site, workers):
    rng, records = random.Random(0), []
    for key, value in stepping(["a", "b", "c", "d", "e"]):
        records.append({"key": key, "value": json.dumps(value), "headers": rng.choice(HEADERS[:2])})
        if rng.random() < 0.02:
            odd = rng.choice([None, b"", b"{\0", b'{"timestamp": "never", "level": 1}'])
            records.append({"key": rng.choice([key, None, b""]), "value": odd, "headers": rng.choice(HEADERS)})
    site.prepare(2)
    write_in_every_way(site, [record | {"topic": site.sensors} for record in records])

    dead_letters = []
    for path, also in {"native": (), "fallback": (faults.find_another_librdkafka,)}.items():
        site.group, site.alerts, site.dead_letters = (f"{site.name}-{path}-{role}" for role in ("g", "alerts", "dead"))
        for fault in (faults.crash_before_committing_an_alert, faults.crash_after_committing_an_alert):
            workers.start(STATIC, program=faulty(fault, also=also), **KALMAN).crashes()
        worker = workers.start(STATIC, **({"program": faulty(*also)} if also else {}), **KALMAN)
        finish(site, worker)
        assert worker.log.count(FALLBACK_NOTICE) == len(also)
        assert_same(published(site), clean_outcome(site, worker.config))
        dead_letters.append(sorted(repr(whole(letter)[3:6]) for letter in site.read(site.dead_letters)))
    assert dead_letters[0] == dead_letters[1]
    assert len(dead_letters[0]) == sum(record["value"] in (b"", b"{\0") or "never" in str(record) for record in records)
