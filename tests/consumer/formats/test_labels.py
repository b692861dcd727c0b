"""The fields that `running` and `mode` name reach the rules from every format that has fields."""

import io
import json

import numpy as np
import pytest

from consumer.config.input import Input
from consumer.files.hints import Hints, Remarks
from consumer.files.reader import read_file
from consumer.formats.decoder import Decoder
from consumer.model.readings import Messages

WANTED = ("batch_id", "on", "speed", "state")
STATES = ["RUN", 'say "hi"', "Störung", ""] * 5
FIELDS = [
    {"speed": 1.5 * at, "state": state, "on": at % 3 == 0, "batch_id": at // 8} for at, state in enumerate(STATES)
]
EXPECTED = {
    "state": [state or None for state in STATES],
    "on": [str(fields["on"]).lower() for fields in FIELDS],
    "batch_id": [str(fields["batch_id"]) for fields in FIELDS],
}


def line(fields):
    return "pump " + ",".join(f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in fields.items())


def uplink(fields):
    return json.dumps({"end_device_ids": {"device_id": "pump"}, "uplink_message": {"decoded_payload": fields}})


SPELLINGS = {
    "json": json.dumps,
    "connect": lambda fields: json.dumps({"schema": None, "payload": fields}),
    "telegraf": lambda fields: json.dumps({"name": "pump", "fields": fields, "tags": {}, "timestamp": 1_700_000_000}),
    "line-protocol": line,
    "things-stack": uplink,
}


def decode(texts, labels=WANTED, **settings):
    count = len(texts)
    messages = Messages([b"pump"] * count, [each.encode() for each in texts], np.arange(count), np.zeros(count))
    return Decoder(Input(topic="", **settings), "sensors", labels=labels).decode(messages)


def labels_of(readings):
    return {name: column.tolist() for name, column in readings.labels.items() if any(column)}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_a_batch_and_single_messages_give_the_same_labels(spell):
    texts = list(map(spell, FIELDS))
    readings = decode(texts).readings
    assert (labels_of(readings), list(readings.shapes)) == (EXPECTED, [("speed",)])
    singly = [labels_of(decode([text]).readings) for text in texts]
    assert {name: [each.get(name, [None])[0] for each in singly] for name in EXPECTED} == EXPECTED
    assert decode(texts, labels=()).readings.labels == {}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_a_message_of_labels_alone_is_a_reading_among_the_others(spell):
    texts = [spell({"speed": 1.0})] * 10 + [spell({"state": "RUN"})] + [spell({"speed": 2.0})] * 10
    readings, rejections = decode(texts)
    assert (rejections, readings.shapes[readings.shape_of[10]]) == ([], ())
    assert labels_of(readings) == {"state": [None] * 10 + ["RUN"] + [None] * 10}


@pytest.mark.parametrize("count", [1, 10])
def test_a_reading_of_bad_quality_has_no_labels(count):
    texts = [json.dumps({"speed": 1, "state": "RUN", "q": quality}) for quality in ["good", "bad"] * count]
    assert labels_of(decode(texts, quality="q").readings) == {"state": ["RUN", None] * count}


def test_a_label_beside_an_expanded_array_goes_to_each_item():
    text = json.dumps({"state": "RUN", "items": [{"v": 1}, {"v": 2}]})
    assert labels_of(decode([text], expand="items").readings) == {"state": ["RUN", "RUN"]}


def test_a_tables_columns_are_labels_in_any_letter_case():
    rows = ["time;speed;State;batch_id", "1;0,5;STOP;1,5", "2;Bad; RUN ;2", "3;;RUN;", "4;7;n/a;2", "5;8;RUN;2"]
    remarks = Remarks()
    [readings] = read_file(io.BytesIO("\n".join(rows).encode()), "pump.csv", Hints(labels=WANTED), remarks)
    assert labels_of(readings) == {
        "speed": [None, "Bad", None, None, None],
        "state": ["STOP", "RUN", "RUN", None, "RUN"],
        "batch_id": ["1.5", "2.0", None, "2.0", "2.0"],
    }
    assert remarks.lines() == []
