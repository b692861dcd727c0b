"""Saving by default, with no `snapshot_interval`."""

import time
from concurrent.futures import Future
from types import SimpleNamespace

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource

from consumer.config.loader import load_config
from consumer.kafka.topics import prepare_topics
from tests.support.feeds import stepping
from tests.support.outcomes import KALMAN, assert_same_as_a_clean_run
from tests.support.topics import TIMEOUT, wait_until
from tests.support.workers import STATIC

MESSAGES = stepping(["a", "b", "c"])


def compression_of(site):
    resource = ConfigResource("topic", site.state)
    return site.admin.describe_configs([resource])[resource].result()["compression.type"].value


def test_a_slow_partition_is_saved_before_retention_takes_its_input(site, workers):
    site.create(site.sensors, settings={"retention.bytes": "100000"})
    first = workers.start(STATIC, **KALMAN).ready()
    for sent in range(100, len(MESSAGES), 100):  # each hundred is over a tenth of the retention
        time.sleep(0.5)
        site.produce(MESSAGES[sent - 100 : sent])
        first.until(lambda: site.lag() == 0)
        if site.unsaved() == 0:
            break
    assert site.unsaved() == 0
    site.produce(MESSAGES[sent : sent + 10])
    first.until(lambda: site.lag() == 0)
    first.kill()
    site.produce(MESSAGES[sent + 10 :])
    assert_same_as_a_clean_run(site, workers.start(STATIC, **KALMAN))
    assert compression_of(site) == "zstd"


def test_brokers_that_forbid_compression_get_a_state_topic_without(site, workers):
    def create_topics(requests, **options):
        refusal = Future()
        refusal.set_exception(KafkaException(KafkaError(KafkaError.POLICY_VIOLATION)))
        allowed = [each for each in requests if "compression.type" not in each.config]
        answers = site.admin.create_topics(allowed, **options) if allowed else {}
        return {each.topic: refusal for each in requests} | answers

    def describe_configs(resources, **options):
        if resources[0].restype == ConfigResource.Type.TOPIC:
            wait_until(lambda: site.partitions(resources[0].name))
        return site.admin.describe_configs(resources, **options)

    site.create(site.sensors)
    strict = SimpleNamespace(create_topics=create_topics, describe_configs=describe_configs)
    strict.describe_topics, strict.list_topics = site.admin.describe_topics, site.admin.list_topics
    prepare_topics(strict, load_config(workers.write_config()), site.admin.list_topics(timeout=TIMEOUT))
    assert compression_of(site) == "producer"
