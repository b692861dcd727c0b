"""The same readings, written in each format, through the pipeline."""

import base64
import gzip
import json

import numpy as np
import pytest
from influxdb_client import Point

from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.model.events import iso_time
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota
from detectors.kalman.detector import Kalman
from tests.support.decoding import batch, decoder_for
from tests.support.schema_registry import Registry, protobuf_classes

START = 1_700_000_000
NOISE = np.random.default_rng(1).normal(size=(500, 2))
READINGS = [
    (name, START + second, round(float(20 + NOISE[second, column] + 30 * (second >= 400 + 20 * column)), 3))
    for second in range(500)
    for column, name in enumerate(["pump", "fan"])
]
DECIMAL = {"field": "value", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "3"}}


def kepware(name, time, value, good=True):
    return {"values": [{"id": name, "v": value, "q": good, "t": time * 1000}]}


# Each has the spelling of its series' key, and a writer.
WRITERS = {
    "gzip": ("{}", lambda _, time, value: gzip.compress(json.dumps({"ts": time, "value": value}).encode())),
    "connect": (
        "{}",
        lambda _, time, value: {
            "schema": {"type": "struct", "fields": [DECIMAL]},
            "payload": {"ts": time, "value": base64.b64encode(round(value * 1000).to_bytes(4, signed=True)).decode()},
        },
    ),
    "telegraf": (
        "m,s={}",
        lambda name, time, value: {"name": "m", "tags": {"s": name}, "fields": {"value": value}, "timestamp": time},
    ),
    "line-protocol": (
        "m,s={}",
        lambda name, time, value: (
            Point("m").tag("s", name).field("value", value).time(time * 10**9).to_line_protocol().encode()
        ),
    ),
    "senml": ("{}", lambda name, time, value: [{"bn": name, "bt": START, "t": time - START, "v": value}]),
    "prometheus": (
        "{}",
        lambda name, time, value: {"name": name, "labels": {}, "timestamp": iso_time(time), "value": str(value)},
    ),
    "kepware": ("{}", kepware),
    "opcua": (
        "p/1/{}",
        lambda name, time, value: {
            "MessageType": "ua-data",
            "PublisherId": "p",
            "Messages": [
                {"DataSetWriterId": 1, "Payload": {name: {"Value": value, "SourceTimestamp": iso_time(time)}}}
            ],
        },
    ),
    "sitewise": (
        "a/{}",
        lambda name, time, value: {
            "payload": {
                "assetId": "a",
                "propertyId": name,
                "values": [{"timestamp": {"timeInSeconds": time}, "value": {"doubleValue": value}}],
            }
        },
    ),
    "things-stack": (
        "{}",
        lambda name, time, value: {
            "end_device_ids": {"device_id": name},
            "received_at": iso_time(time),
            "uplink_message": {"decoded_payload": {"value": value}},
        },
    ),
}


def outcome_of(messages, **settings):
    readings, rejections = decoder_for(**settings).decode(messages)
    assert not rejections
    return Pipeline(Config(rules=(Rule(detectors=(Kalman(),)),)), "sensors", 0, Quota(10)).process(readings)


def written(write):
    return batch([write(*reading) for reading in READINGS], [name.encode() for name, _, _ in READINGS])


def gist(outcome, spelling="{}"):
    return [(spelling.format(e.key), e.kind, e.timestamp, e.onset, e.p_value, e.channels) for e in outcome.events]


@pytest.fixture(scope="module")
def plain():
    outcome = outcome_of(written(lambda _, time, value: {"timestamp": time, "value": value}))
    assert {event.key for event in outcome.events if event.kind == "change_point"} == {"pump", "fan"}
    return outcome


@pytest.mark.parametrize(("spelling", "write"), WRITERS.values(), ids=WRITERS)
def test_a_format_gives_the_events_of_plain_json(plain, spelling, write):
    assert gist(outcome_of(written(write))) == gist(plain, spelling)


def test_so_do_bare_numbers(plain):
    messages = written(lambda _name, _time, value: value)
    messages.timestamps[:] = [time for _, time, _ in READINGS]
    assert gist(outcome_of(messages)) == gist(plain)


def test_so_does_one_message_with_all_the_readings(plain):
    lines = b"\n".join(WRITERS["line-protocol"][1](*reading) for reading in READINGS)
    assert gist(outcome_of(batch([lines]))) == gist(plain, "m,s={}")
    rows = {"rows": [{"of": name, "at": time, "x": value} for name, time, value in READINGS]}
    mapped = outcome_of(batch([rows]), expand="rows", key=("rows.of",), time="rows.at")
    assert [each[:-1] for each in gist(mapped)] == [each[:-1] for each in gist(plain)]


@pytest.mark.parametrize("kind", ["avro", "json", "protobuf"])
def test_so_does_a_registry(plain, kind):
    fields = [{"name": "ts", "type": "long"}, {"name": "value", "type": "double"}]
    schemas = {
        "avro": json.dumps({"type": "record", "name": "Reading", "fields": fields}),
        "json": '{"type": "object", "title": "Reading"}',
        "protobuf": protobuf_classes()["Simple"],
    }
    with Registry() as registry:
        write, make = registry.writer(kind, schemas[kind]), schemas[kind] if kind == "protobuf" else dict
        messages = written(lambda _, time, value: write(make(ts=time, value=value))[0])
        assert gist(outcome_of(messages, schema_registry={"url": registry.url})) == gist(plain)


def test_bad_readings_are_counted_and_never_learned():
    def fed(wild):
        return outcome_of(
            written(lambda name, time, value: kepware(name, time, *((value,) if time % 10 else (wild, False))))
        )

    assert gist(fed(0)) == gist(fed(9999)) != []
    assert fed(9999).skipped == {"bad_value": len(READINGS) // 10}
    assert gist(fed(9999)) == gist(outcome_of(batch([kepware(*each) for each in READINGS if each[1] % 10])))


def test_channels_in_separate_messages_under_one_key(plain):
    outcome = outcome_of(batch([{"ts": time, name: value} for name, time, value in READINGS]))
    changes = [(e.key, e.channels[0].name, e.onset) for e in outcome.events if e.kind == "change_point"]
    assert changes == [("k", e.key, e.onset) for e in plain.events if e.kind == "change_point"]
