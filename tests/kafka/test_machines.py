"""A machine with every stage on, through kills, history and a change of rules."""

import csv
from random import Random

import pytest

from consumer.demo.sample import write_sample
from tests.support.outcomes import assert_same_as_a_clean_run, finish

SETTINGS = {
    "silent_after": "30d",
    "running": "state == RUN",
    "settle": "10m",
    "mode": ["recipe"],
    "context": ["speed"],
    "health": {"reference": "14d"},
    "signals": {
        "vibration": {"unit": "mm/s", "high": {"warning": 4.5, "critical": 7.1}, "deadband": 2, "delay": "10m"},
        "bearing_temp": {"error_codes": [-127]},
        "vane": {"period": 360},
    },
}
HOT = {"silent_after": "1d", "kinds": ["limit", "cleared"], "signals": {"temp": {"high": 80}}}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """The sample's pump. Its state and its recipe come in messages of their own, when they change."""
    write_sample(path := tmp_path_factory.mktemp("sample") / "pump.csv")
    messages, last, random = [], None, Random(0)
    for number, row in enumerate(csv.DictReader(path.read_text().splitlines())):
        key, time = row.pop("key"), row.pop("timestamp")
        values = {name: float(value) for name, value in row.items()} | {"vane": random.gauss(0, 2) % 360}
        if 9000 <= number < 9100:
            values["bearing_temp"] = -127
        if (labels := {"state": "RUN" if values["speed"] else "STOP", "recipe": "AB"[number // 288 % 2]}) != last:
            messages.append((key, {"timestamp": time, **(last := labels)}))
        messages.append((key, {"timestamp": time, **values}))
    return messages


def test_events_after_kills_equal_a_clean_runs(site, workers, messages):
    site.prepare()
    ends = [2000, 9100, 14_000, 17_000]
    for start, end in zip([0, *ends], ends, strict=False):
        workers.start_and_feed(messages[start:end], {"group.instance.id": "one"}, **SETTINGS).kill()
    last = workers.start_and_feed(messages[ends[-1] :], {"group.instance.id": "one"}, **SETTINGS)
    last.until(lambda: {kind for kind, _ in last.metric("condition", "kind", "severity")} == {"limit", "wear"})
    assert last.metric("health") < 0.5
    assert last.metric("series_restarts_total") == 0
    assert_same_as_a_clean_run(site, last)
    assert {event["kind"] for event in site.events()} >= {"invalid", "cleared", "limit", "wear"}
    assert site.read(site.dead_letters) == []


def test_a_limit_that_was_passed_in_history_is_raised_by_the_first_live_reading(site, workers):
    site.prepare()
    site.produce([("pump", {"temp": 90})] * 50)
    worker = workers.start_and_feed([("pump", {"temp": 91})] * 2, learn_from="1h", **HOT)
    finish(site, worker)
    assert [(event["kind"], event["source"]["offset"]) for event in site.events()] == [("limit", 50)]


def test_a_text_field_is_read_from_when_a_new_rule_names_it(site, workers):
    site.prepare()
    worker = workers.start_and_feed([("pump", {"temp": 20, "state": "RUN"})], **HOT)
    workers.write_config(path=worker.config, running="state == RUN", **HOT)
    worker.says("The new rules apply")
    site.produce([("pump", {"temp": 90, "state": "STOP"}), ("pump", {"state": "RUN"}), ("pump", {"temp": 95})])
    finish(site, worker)
    assert [event["channels"][0]["value"] for event in site.events()] == [95]
