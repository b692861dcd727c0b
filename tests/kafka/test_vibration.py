"""Bursts through a real broker."""

from contextlib import closing

import numpy as np

from consumer.attach import sample
from consumer.attach.connection import Connection
from consumer.attach.topic_reader import TopicReader
from consumer.config.loader import load_config
from tests.support.bursts import BEARING, WAVEFORM, life
from tests.support.outcomes import assert_same_as_a_clean_run

SETTINGS = {"silent_after": "30d", "waveforms": [WAVEFORM], "bearings": [BEARING]}


def test_a_defect_is_one_incident_through_a_kill(site, workers):
    site.prepare()
    messages = [("motor", each) for each in life([0] * 5 + [*np.geomspace(2, 8, 15)])]
    messages[2][1]["x"] = [0] * 2048
    first = workers.start_and_feed(messages[:10], {"group.instance.id": "one"}, **SETTINGS)
    first.until(lambda: first.metric("skipped_total", "reason").get("constant_burst") == 1)
    first.kill()
    last = workers.start_and_feed(messages[10:], {"group.instance.id": "one"}, **SETTINGS)
    last.until(lambda: ("defect", "drive end: outer race") in last.metric("condition", "kind", "channel"))
    assert_same_as_a_clean_run(site, last)
    incidents = [event["incident"] for event in site.events() if event["kind"] == "defect"]
    assert len(incidents) > len(set(incidents)) == 1


def test_a_sample_of_large_messages_is_capped_by_its_bytes(site, monkeypatch):
    site.create(site.sensors, 1)
    site.produce([("motor", b"1" * 1000)] * 100)
    monkeypatch.setattr(sample, "_MOST_BYTES", 30_000)
    connection = Connection(load_config(None, brokers=site.address, topics=[site.sensors]))
    connection.require_inputs()
    with closing(TopicReader(connection)) as reader:
        batches = sample.newest(reader, connection.partition_ids(site.sensors), 20_000)
    assert [offset for _, messages in batches for offset in messages.offsets] == list(range(70, 100))
