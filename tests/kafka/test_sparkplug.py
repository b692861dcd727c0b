"""Aliases are state, so they must pass from one worker to the next."""

from tests.support.sparkplug import eventful_node
from tests.support.workers import STATIC


def test_a_successor_reads_data_by_births_that_it_has_never_seen(site, workers):
    site.prepare()
    messages, settings = eventful_node(), {"snapshot_interval": "1d"}
    workers.start_and_feed(messages[:200], STATIC, **settings).kill()
    workers.start_and_feed(messages[200:400], STATIC, **settings).stop()
    assert site.unsaved() == 0
    workers.start_and_feed(messages[400:], STATIC, **settings).stop()
    assert [(event["key"], event["kind"]) for event in site.events()] == [
        ("g/n", "silent"),
        ("g/n", "recovered"),
        ("g/n/flow", "outlier"),
    ]
    assert site.read(site.dead_letters) == []
