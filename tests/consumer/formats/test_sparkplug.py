import random
from dataclasses import replace

import numpy as np
import pytest
from pysparkplug import DataType
from pysparkplug._protobuf import Payload

from consumer.config.input import Input
from consumer.formats.decoder import Decoder
from consumer.model.outcome import Snapshot
from consumer.state.births import Births
from tests.support.decoding import batch, damaged, decode, read
from tests.support.rows import pipeline_of
from tests.support.sparkplug import T, birth, data, death, eventful_node, metric, topic


def values(*messages):
    readings, rejections = decode([payload for _, payload in messages], [key for key, _ in messages])
    found = [(offset, key.decode(), float(value["value"])) for offset, key, _, value in readings]
    return found + [(offset, reason) for offset, reason, _ in rejections]


@pytest.mark.parametrize(
    ("datatype", "value"),
    [
        *((DataType[f"INT{bits}"], value) for bits in (8, 16, 32, 64) for value in (-(2 ** (bits - 1)), -1, 127)),
        *((DataType[f"UINT{bits}"], 2**bits - 1) for bits in (8, 16, 32, 64)),
        (DataType.FLOAT, -0.5),
    ],
)
def test_a_number_has_the_type_of_its_birth(datatype, value):
    found = values(birth(metric("a", 0, 0, datatype)), data(metric(None, value, 0, datatype)))
    assert found == [(0, "g/n/a", 0), (1, "g/n/a", float(value))]


def test_data_needs_the_birth_of_its_session():
    by_alias = data(metric(None, 2.0, 7), device="d")
    messages = [by_alias, birth(), birth(metric("a", 1.0, 7), device="d"), by_alias, birth(), by_alias]
    assert values(*messages) == [(2, "g/n/d/a", 1), (3, "g/n/d/a", 2), (0, "no_birth"), (5, "no_birth")]
    assert values(data(metric("a", 1.0)), data(metric("b", -1, datatype=DataType.INT8))) == [
        (0, "g/n/a", 1),
        (1, "no_birth"),
    ]


def test_nulls_history_and_what_is_not_measured():
    key, payload = birth(
        metric("a", None),
        metric("b", 2.0, second=5),
        metric("b", 1.0, second=-60, is_historical=True),
        metric("on", True, datatype=DataType.BOOLEAN),
        metric("serial text", "12", datatype=DataType.STRING),
        metric("Node Control/Scan Rate", 5.0),
    )
    expected = [("g/n/b", T - 60, {"value": 1}), ("g/n/a", T, {"value": None}), ("g/n/b", T + 5, {"value": 2})]
    assert read(payload, key) == read(payload, b"edge", [("mqtt.topic", key)]) == expected
    assert read(payload, topic("CMD")) == read({"online": True, "timestamp": T}, b"spBv1.0/STATE/host") == []


def test_templates_quality_and_an_extended_sign():
    message = Payload(timestamp=1000 * T)
    message.metrics.add(name="Motor", datatype=19).template_value.is_definition = True
    message.metrics[0].template_value.metrics.add(name="rpm", datatype=2, int_value=0)
    message.metrics.add(name="m1", datatype=19).template_value.metrics.add(name="rpm", datatype=2, int_value=2**32 - 5)
    for quality in (192, 500):
        properties = message.metrics.add(name=f"q{quality}", datatype=10, double_value=1).properties
        properties.keys.append("Quality")
        properties.values.add(type=3, int_value=quality)
    found = [(key, value["value"]) for key, _, value in read(message.SerializeToString(), topic("BIRTH"))]
    assert found == [("g/n/m1/rpm", -5), ("g/n/q192", 1), ("g/n/q500", None)]


def test_limits_and_damage():
    assert values((topic("BIRTH"), b"\x12\x03\x0a\x01a" * 50_001)) == [(0, "too_many_readings")]
    assert read(birth(metric("a" * 1025, 1.0))[1], topic("BIRTH")) == "name_too_long"
    rng = random.Random(0)
    found = values(*((key, damaged(rng, payload)) for key, payload in eventful_node()))
    assert "malformed" in {each[1] for each in found}


def test_as_json_each_metric_is_a_series():
    metrics = [{"name": "bdSeq", "dataType": "Int64", "value": 3}, {"name": "a", "dataType": "Float", "value": 2}]
    assert read({"timestamp": T, "metrics": metrics}, topic("DATA", "d")) == [("g/n/d/a", T, {"value": 2})]
    mapped = read({"timestamp": T, "metrics": metrics[1:]}, expand="metrics", key=("metrics.name",))
    assert mapped == [("a", T, {"metrics.value": 2})]


class Worker:
    """A pipeline with its decoder. A message's offset is also its second."""

    def __init__(self, records=(), config=""):
        self.births, self.pipeline = Births(), pipeline_of(config)
        assert not self.pipeline.restore(
            self.births.restore(Snapshot(*each) for each in dict(records).items() if each[1])
        )
        self._decoder = Decoder(Input(topic="sensors"), "sensors", births=self.births)

    def feed(self, messages, first=0):
        keys, payloads = zip(*messages, strict=True)
        columns = replace(batch(payloads, keys, first), timestamps=T + first + np.arange(len(keys), dtype=float))
        readings, rejections = self._decoder.decode(columns)
        assert not rejections
        return self.pipeline.process(readings).events


def gist(events):
    return [(event.source.offset, event.key, event.kind) for event in events]


@pytest.mark.parametrize("size", [7, 700])
def test_a_death_is_one_event_and_new_aliases_mix_nothing(size):
    worker, messages = Worker(config="detectors: [auto]"), eventful_node()
    events = [event for at in range(0, 700, size) for event in worker.feed(messages[at : at + size], at)]
    assert gist(events) == [(300, "g/n", "silent"), (302, "g/n", "recovered"), (650, "g/n/flow", "outlier")]
    assert events[0].incident == events[1].incident


def heartbeats(count):
    return [(b"other", b"1")] * count


def test_the_metrics_of_a_dead_node_are_silent_only_if_they_stay_away_after_it():
    def silences(*ending):
        return gist(Worker(config="kinds: [silent]").feed([*eventful_node(100), *ending]))

    assert silences(death(), *heartbeats(300)) == [(100, "g/n", "silent")]
    assert [key for _, key, _ in silences(death(session=9), *heartbeats(300))] == ["g/n/flow", "g/n/rpm"]
    assert [key for _, key, _ in silences(death(), birth(), *heartbeats(300))] == ["g/n", "g/n/flow", "g/n/rpm"]


@pytest.mark.parametrize("saved_at", [100, 301, 303])
@pytest.mark.parametrize("crash_at", [301, 302, 303, 400])
def test_a_restore_that_reads_across_a_rebirth_changes_nothing(saved_at, crash_at):
    messages, clean, first = eventful_node(), Worker(), Worker()
    expected, events, records, reread_from = clean.feed(messages), [], {}, 0
    for at in range(crash_at):
        events += first.feed(messages[at : at + 1], at)
        records |= dict(first.pipeline.snapshots(float(at + 1 == saved_at)) + first.births.snapshots(reread_from))
        unsaved = first.pipeline.oldest_unsaved()
        reread_from = at + 1 if unsaved is None else unsaved
    second = Worker(records)
    if reread_from < crash_at:
        second.feed(messages[reread_from:crash_at], reread_from)
    assert events + second.feed(messages[crash_at:], crash_at) == expected
    states = [{key: record for key, record in each.pipeline.snapshots(1) if record} for each in (second, clean)]
    assert states[0] == states[1]


def test_births_that_no_restore_needs_are_dropped():
    worker = Worker()
    worker.feed([birth(metric(f"m{number}", 1.0, 1)) for number in range(5)])
    births = Worker(worker.births.snapshots(reread_from=3)).births
    found = [births.in_force("g/n", "", offset) for offset in (2, 3, 4, 9)]
    assert [each and each.catalogue.names[1] for each in found] == [None, "m2", "m3", "m4"]
