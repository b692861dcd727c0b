"""Too many series, alerts, channels or unreadable messages."""

import threading

import numpy as np

from consumer.state.scheduler import ROOM
from tests.support.feeds import START, stepping
from tests.support.load import FUTURE, TAKES_THE_FUTURE
from tests.support.outcomes import KALMAN, CleanRun, assert_same, assert_same_as_a_clean_run, finish, published
from tests.support.scrape import samples
from tests.support.workers import STATIC

# These tests keep a worker busy, on a machine that may be busy too.
LONG_TIMEOUTS = STATIC | {
    "transaction.timeout.ms": 10_000,
    "session.timeout.ms": 10_000,
    "max.poll.interval.ms": 20_000,
}


def transactions_of(records):
    """Return the bytes in each, told apart by the offsets of their markers."""
    sizes, following = [], None
    for record in records:
        if record.offset() != following:
            sizes.append(0)
        sizes[-1] += len(record.value())
        following = record.offset() + 1
    return sizes


def test_100_000_series_bear_scrapes_a_storm_of_alerts_and_new_rules(site, workers):
    site.prepare()
    detector = {"type": "kalman", "run_in": 25}
    settings = KALMAN | {"detectors": [detector], "snapshot_interval": "1000d"}
    worker = workers.start(LONG_TIMEOUTS, **settings)
    noise = np.random.default_rng(0).normal(size=(40, 10_000)).round(3).tolist()
    site.produce((f"idle-{number}", "1") for number in range(90_000))
    # Round by round, so that all end their warm-up together, in batches that cheap readings have made large.
    site.produce(
        (f"busy-{n}", b'{"ts":%d,"x":%r}' % (START + at, x)) for at in range(40) for n, x in enumerate(noise[at])
    )
    worker.until(lambda: site.lag() == 0)
    worker.until(lambda: worker.metric("series", "state").get("watching") == 10_000)

    stormy, sizes = threading.Event(), []

    def scrape():
        while not stormy.wait(0.05):
            sizes.append(worker.get("/metrics")[1].count("\n"))

    scraper = threading.Thread(target=scrape, daemon=True)
    scraper.start()
    site.produce((f"busy-{number}", {"ts": START + 40, "x": 1000}) for number in range(10_000))
    worker.until(lambda: site.lag() == 0 and sizes)
    stormy.set()
    scraper.join()
    worker.until(lambda: worker.metric("series") == 100_000 and len(worker.metric("evp", "key")) == 1000)
    assert max(sizes) < 4000
    assert worker.metric("alerts_total") >= 10_000

    clean = CleanRun(worker.config).read(site.read(site.sensors))
    workers.write_config(LONG_TIMEOUTS, worker.config, **settings | {"false_alarm_every": "30d"})
    worker.says("The new rules apply")
    worker.until(lambda: site.unsaved() == 0)
    assert (worker.metric("aborted_transactions_total"), worker.log.count("Assigned")) == (0, 1)
    worker.stop()
    assert_same(published(site), clean.outcome())
    sizes = transactions_of(site.read(site.state))
    assert sum(sizes) > 3 * ROOM
    assert max(sizes) < 1.2 * ROOM


def test_series_of_several_megabytes_survive_a_crash(site, workers):
    site.prepare()
    levels = np.random.default_rng(0).normal(size=(8, 512)).round(3).tolist()
    rows = [{"ts": START + at} | {f"c{number}": x for number, x in enumerate(row)} for at, row in enumerate(levels)]
    wide, narrow = [(f"wide-{number}", row) for row in rows for number in range(6)], stepping(["narrow"])
    worker = workers.start_and_feed(wide[:24] + narrow[:495], LONG_TIMEOUTS, snapshot_interval="100ms", **KALMAN)
    worker.until(lambda: site.unsaved() == 0)
    worker.kill()
    site.produce(wide[24:] + narrow[495:])
    assert_same_as_a_clean_run(site, workers.start(LONG_TIMEOUTS, **KALMAN))
    records = site.read(site.state)
    largest = max(len(record.value()) for record in records)
    assert largest > 3_000_000
    assert max(transactions_of(records)) < ROOM + 1.1 * largest


def test_records_too_large_for_their_topics_do_not_stop_the_partition(site, workers):
    site.create(site.sensors)
    site.create(site.dead_letters, settings={"max.message.bytes": "5000"})
    site.create(site.state, settings={"max.message.bytes": "5000", "cleanup.policy": "compact"})
    fields = [{f"field-{number}": 1.0 for number in range(count)} for count in (1000, 5000)]
    many = [(f"small-{number}", "1") for number in range(100)]  # each fits, but not one batch of them
    messages = [("big", "x" * 10_000), ("wide", fields[0]), ("too-wide", fields[1]), *many, *stepping(["a"])]
    worker = workers.start_and_feed(messages, **KALMAN)
    worker.stop()

    letters = [dict(letter.headers()) for letter in site.read(site.dead_letters)]
    assert [each["tailwatch_reason"] for each in letters] == [b"malformed", b"too_many_channels"]
    assert all(each["tailwatch_truncated"] == b"true" for each in letters)
    assert "Raise its max.message.bytes" in worker.log
    clean = CleanRun(worker.config).read(site.read(site.sensors)).outcome()
    del clean.states[0, b"wide"]
    assert_same(published(site), clean)


def test_keys_that_never_repeat_fill_the_quota_and_no_more(site, workers):
    def flood(first):
        site.produce(((f"once-{first + number}", "1") for number in range(100_000)), timestamp=1000 * FUTURE)
        worker.until(lambda: site.lag() == 0)
        return samples(worker.get("/metrics")[1], "process_resident_memory_bytes")[()]

    site.prepare(settings=TAKES_THE_FUTURE)
    rules = [{"match": "once-*", "silent_after": None, "expire_after": "1h"}]
    known = stepping(["known"])
    worker = workers.start(STATIC, max_series=1000, rules=rules, snapshot_interval="100ms", **KALMAN)
    site.produce(known[:495], timestamp=1000 * FUTURE)
    memory = [flood(100_000 * wave) for wave in range(4)]
    assert memory[-1] - max(memory[:2]) < 20_000_000  # 200,000 series would take over 100 MB
    assert worker.metric("series") == 1000
    assert worker.metric("skipped_total", "reason")["series_limit"] == 400_000 - 999
    worker.until(lambda: site.unsaved() == 0)

    for hour, part in enumerate([known[495:497], known[497:499], known[499:]], 1):
        site.produce(part, timestamp=1000 * (FUTURE + 3600 * hour))
    site.produce([("newcomer", "1")], timestamp=1000 * (FUTURE + 3600 * 3))
    finish(site, worker)
    found = published(site)
    assert found.states.keys() == {(0, b"known"), (0, b"newcomer")}
    assert sum(record.value() is None for record in site.read(site.state)) == 999
    assert ("known", "change_point") in {(event["key"], event["kind"]) for event in found.events}


def test_every_unreadable_message_is_a_whole_dead_letter_and_the_log_stays_short(site, workers):
    site.prepare()
    worker = workers.start(STATIC, **KALMAN).ready()
    lines = worker.log.count("\n")
    junk = [(b"\xfekey-%d" % number, b"\xff{not json %d" % number) for number in range(20_000)]
    headers = [("trace", b"\x00\x01"), ("trace", None)]
    site.produce(junk, headers=headers)
    site.produce(stepping(["a"]))
    worker.until(
        lambda: worker.metric("rejected_total", "reason")["malformed"] == worker.metric("rejected_total") == len(junk)
    )
    assert worker.log.count("\n") <= lines + 3
    assert_same_as_a_clean_run(site, worker)

    letters = site.read(site.dead_letters)
    assert [(letter.key(), letter.value()) for letter in letters] == junk
    for offset, letter in enumerate(letters):
        own, added = letter.headers()[:2], dict(letter.headers()[2:])
        source = [added[f"tailwatch_{name}"].decode() for name in ("topic", "partition", "offset", "reason")]
        assert (own, source) == (headers, [site.sensors, "0", str(offset), "malformed"])
