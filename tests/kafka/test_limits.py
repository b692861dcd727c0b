from collections import Counter

from confluent_kafka import Producer

from consumer.kafka.properties import LARGEST_RECORD
from tests.support.limits import LIMITS
from tests.support.scrape import samples
from tests.support.topics import TIMEOUT


def test_what_is_past_a_limit_is_counted_and_its_dead_letter_whole_or_marked(site, workers):
    for topic in site.sensors, site.dead_letters:  # roomier than the worker's producer
        site.create(topic, settings={"max.message.bytes": str(2 * LARGEST_RECORD)})
    worker = workers.start(detectors=["kalman"], max_series=1).ready()
    refused = [limit.message(limit.most + 1) for limit in LIMITS.values()]
    producer = Producer({"bootstrap.servers": site.address, "message.max.bytes": 2 * LARGEST_RECORD})
    for key, value in [*refused, (b"huge", b"x" * LARGEST_RECORD), (b"first", b"1"), (b"second", b"1")]:
        producer.produce(site.sensors, value, key)
    assert producer.flush(TIMEOUT) == 0

    def counted(name):
        return samples(worker.get("/metrics")[1], f"tailwatch_{name}_total", "reason")

    reasons = [*(limit.reason for limit in LIMITS.values()), "too_large"]
    worker.until(lambda: site.lag() == 0 and sum(counted("rejected").values()) >= len(reasons))
    assert +Counter(counted("rejected")) == Counter(reasons)
    assert +Counter(counted("skipped")) == {"series_limit": 1}
    letters = site.read(site.dead_letters)
    assert [(letter.key(), letter.value()) for letter in letters] == [*refused, (b"huge", b"x" * 1024)]
    assert ["tailwatch_truncated" in dict(letter.headers()) for letter in letters] == [False] * len(refused) + [True]
    worker.says("cut short")
