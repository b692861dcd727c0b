"""Each format's own rules. `read` also holds the fast paths to them."""

import gzip
import json

import pytest
from influxdb_client import Point

from consumer.model.readings import LARGEST_MESSAGE, LONGEST_NAME, MOST_CHANNELS, MOST_READINGS
from tests.support.decoding import RECORD_TIME, decode, read, taken_quickly

T = 1_700_000_000
ISO = "2023-11-14T22:13:20Z"
LOGICAL = "org.apache.kafka.connect.data."


def value(key, time, number):
    return key, time, {"value": number}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"m a=1,b=-2i,c=3u,d=1e3,e=.5 1700000000", [("m", T, {"a": 1, "b": -2, "c": 3, "d": 1000, "e": 0.5})]),
        (b'm a="x, y=1 \\" z\n",b=t,c=FALSE,d="2.5",e=1\r\n', [("m", RECORD_TIME, {"d": 2.5, "e": 1})]),
        (rb"m\ 1\,=,b\==\,,a=C:\dir f\ 1=1", [(r"m 1\,=,a=C:\dir,b\==\,", RECORD_TIME, {"f 1": 1})]),
        (b"# note\n\n  m a=1  1700000000000\nn a=NaN", [("m", T, {"a": 1}), ("n", RECORD_TIME, {"a": None})]),
        (b"\xef\xbb\xbfm a=1,a=2,seq=5i", [("m", RECORD_TIME, {"a": 2})]),
        (b'log text="started"', []),
        (b"m a=1\nm a=", "malformed"),
        (b"m a=1,", "malformed"),
        (b"m a=1.5i", "malformed"),
        (b"m a=trueb=1", "malformed"),
        (b"m,tag a=1", "malformed"),
        (b'm a="open', "malformed"),
        (b"m a=1 2 3", "malformed"),
        (b"m a=1 " + b"9" * 30, "bad_time"),
        (b"m " + b"n" * (LONGEST_NAME + 1) + b"=1", "name_too_long"),
        (b"m" * 1025 + b" a=1", "key_too_long"),
        (b"m " + b",".join(b"c%d=1" % n for n in range(MOST_CHANNELS + 1)), "too_many_channels"),
    ],
    ids=lambda each: repr(each)[:40],
)
def test_line_protocol(line, expected):
    assert read(line) == expected


@pytest.mark.parametrize("text", ["a b", "a,b", "a=b", 'a"b', r"a\b", "é☃", " a, =b "])
def test_what_influxdb_client_escapes_equals_telegraf_json(text):
    tags, fields = {text: text, "z": "1"}, {text: 1.5, "n": 3, "note": text, "on": True}
    line = Point.from_dict({"measurement": f"m{text}", "tags": tags, "fields": fields, "time": T * 10**9})
    [(_, time, values)] = readings = read(line.to_line_protocol().encode())
    assert (time, values) == (T, {text: 1.5, "n": 3})
    assert readings == read({"name": f"m{text}", "tags": tags, "fields": fields, "timestamp": T})


def metric(**fields):
    return {"name": "m", "tags": {"b": "2", "a": "1", "empty": ""}, "fields": fields, "timestamp": T}


def envelope(payload, *fields):
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


def decimal(field, scale):
    return {"field": field, "type": "bytes", "name": f"{LOGICAL}Decimal", "parameters": {"scale": str(scale)}}


def opcua(payload, **header):
    data_set = {"DataSetWriterId": 1, "Timestamp": ISO, "Payload": payload} | header
    return {"MessageType": "ua-data", "PublisherId": "p", "Messages": [data_set]}


def sitewise(quality, **variant):
    entry = {"timestamp": {"timeInSeconds": T}, "quality": quality, "value": variant}
    return {"payload": {"assetId": "a", "propertyId": "p", "values": [entry]}}


def uplink(**message):
    return {"end_device_ids": {"device_id": "d"}, "received_at": ISO} | message


CASES = {
    "telegraf": [
        ({"metrics": [metric(x=1), metric(y="2", id=3)]}, [("m,a=1,b=2", T, {"x": 1}), ("m,a=1,b=2", T, {"y": 2})]),
        (metric(x={"y": [1]}), [("m,a=1,b=2", T, {"x.y.0": 1})]),
        (metric(x=1) | {"timestamp": ISO}, [("m,a=1,b=2", T, {"x": 1})]),
        (metric(state="on"), []),
        ({"metrics": []}, []),
        (metric(x=1) | {"timestamp": "soon"}, "bad_time"),
        ({"metrics": [metric(x=1), 5]}, "malformed"),
    ],
    "connect": [
        (
            envelope({"a": "D3J5", "b": "/w=="}, decimal("a", 4), decimal("b", -2)),
            [("k", RECORD_TIME, {"a": 101.2345, "b": -100})],
        ),
        (envelope({"a": 10.5}, decimal("a", 1)), [("k", RECORD_TIME, {"a": 10.5})]),
        (envelope({"ts": 5000, "a": 1}, {"field": "ts", "name": f"{LOGICAL}Timestamp"}), [("k", 5, {"a": 1})]),
        (
            envelope(
                {"day": 9, "raw": "1234", "a": 1},
                {"field": "day", "name": f"{LOGICAL}Date"},
                {"field": "raw", "type": "bytes"},
            ),
            [("k", RECORD_TIME, {"a": 1})],
        ),
        ({"schema": {"type": "double"}, "payload": 2.5}, [value("k", RECORD_TIME, 2.5)]),
        ({"schema": None, "payload": None}, []),
        (envelope({"a": "?"}, decimal("a", 1)), "malformed"),
    ],
    "senml": [
        (
            [
                {"bn": "a/", "bt": T, "bv": 10, "n": "x", "v": 1},
                {"n": "y", "t": -1, "v": 2},
                {"bn": "b", "bv": 0, "v": 3},
            ],
            [value("a/x", T, 11), value("a/y", T - 1, 12), value("b", T, 3)],
        ),
        ([{"bt": -5}, {"n": "x", "t": 2, "v": 1, "extra": 1}], [value("x", RECORD_TIME - 3, 1)]),
        ([{"n": "x", "t": 2**28, "v": 1}], [value("x", 2**28, 1)]),
        ([{"n": "x", "vs": "1"}, {"n": "y", "vb": True}, {"n": "z", "vd": "1234"}], []),
        ([{"n": "x", "v": 1, "scale_": 2}], "malformed"),
        ([{"n": "x", "v": "high"}], "malformed"),
    ],
    "prometheus": [
        (
            {"name": "up", "labels": {"b": '"', "a": "1"}, "value": "NaN", "timestamp": ISO},
            [value(r'up{a="1",b="\""}', T, None)],
        ),
        ({"name": "up", "labels": {}, "value": "1"}, [value("up", RECORD_TIME, 1)]),
        ({"name": "up", "labels": {}, "value": "high"}, "no_numbers"),
    ],
    "kepware": [
        ({"values": [{"id": "a", "v": "", "q": False, "t": T * 1000}]}, [value("a", T, None)]),
        ({"timestamp": T * 1000, "values": [{"id": "a", "v": "2", "q": True}]}, [value("a", T, 2)]),
        ({"values": [{"id": "a", "v": True, "q": True}, {"id": "Pump.SerialNumber", "v": 5, "q": True}]}, []),
        ({"timestamp": T, "values": []}, []),
    ],
    "opcua": [
        (
            opcua({"a": {"Type": 11, "Body": 1}, "b": {"UaType": 6, "Value": 2}}),
            [value("p/1/a", T, 1), value("p/1/b", T, 2)],
        ),
        (opcua({"a": {"Value": {"Type": 8, "Body": "1"}, "Status": 0x00A9_0000}}), [value("p/1/a", T, 1)]),
        (opcua({"a": {"Value": 1, "SourceTimestamp": "0001-01-01T00:00:00Z"}}), [value("p/1/a", T, 1)]),
        (opcua({"a": {"Value": 1, "StatusCode": {"Symbol": "BadTimeout"}}}), [value("p/1/a", T, None)]),
        (opcua({"a": {"Status": 0x8000_0000}}), [value("p/1/a", T, None)]),
        (opcua({"a": 1}, Status=0x8000_0000), [value("p/1/a", T, None)]),
        (opcua({"a": {"X": 1, "Y": 2}, "on": True}), [("p/1/a", T, {"value.X": 1, "value.Y": 2})]),
        ({"MessageType": "ua-deltaframe", "DataSetWriterId": 1, "Payload": {"a": 1}}, [value("1/a", RECORD_TIME, 1)]),
        (opcua(None, MessageType="ua-keepalive"), []),
        (opcua({"Severity": 500}, MessageType="ua-event"), []),
        ({"MessageType": "ua-metadata", "PublisherId": "p", "DataSetWriterId": 1, "MetaData": {"MajorVersion": 1}}, []),
        ({"MessageType": "ua-status", "PublisherId": "p", "Status": 2}, []),
    ],
    "sitewise": [
        (sitewise("GOOD", integerValue=3), [value("a/p", T, 3)]),
        (sitewise("UNCERTAIN", doubleValue=3), [value("a/p", T, None)]),
        (sitewise("BAD", nullValue={"valueType": "D"}), [value("a/p", T, None)]),
        (sitewise("GOOD", stringValue="3"), []),
    ],
    "things-stack": [
        (uplink(uplink_message={"f_port": 1, "decoded_payload": {"a": {"b": 1}, "time": 5}}), [("d", T, {"a.b": 1})]),
        (uplink(join_accept={"session_key_id": "12"}), []),
        (uplink(uplink_message={"f_cnt": 1}), []),
        (uplink(uplink_message={"frm_payload": "AQID"}), "no_numbers"),
    ],
}


@pytest.mark.parametrize(("name", "document", "expected"), [(name, *case) for name in CASES for case in CASES[name]])
def test_json_formats(name, document, expected):
    assert read(document) == read(document, format=name) == expected


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ({"schema": {"type": "string"}, "payload": "pump-7"}, "pump-7"),
        (envelope({"site": "north", "id": 7}), "north/7"),
        ({"id": 7}, '{"id": 7}'),
    ],
)
def test_connect_keys(key, expected):
    assert read(envelope({"a": 1}), json.dumps(key).encode()) == [(expected, RECORD_TIME, {"a": 1})]


@pytest.mark.parametrize(
    "document",
    [
        {"MessageType": "telemetry", "a": 1},
        {"name": "x", "fields": {"a": 1}, "b": 2},
        {"metrics": {"a": 1}},
        {"values": [1, 2]},
        {"payload": {"a": 1}},
        {"schema": 1, "payload": {"a": 1}},
    ],
)
def test_json_that_merely_shares_a_name_stays_plain_and_fast(document):
    assert read(document) == read(document, format="json") != "malformed"
    assert taken_quickly([document] * 10) == list(range(10))


def test_a_named_format_turns_recognition_off():
    assert read(metric(x=1), format="json") == [("k", T, {"fields.x": 1, "tags.a": 1, "tags.b": 2})]
    assert {read({"a": 1}, format=name) for name in [*CASES, "line-protocol"]} == {"malformed"}


def test_a_topic_of_mixed_formats_and_fields_takes_the_fast_paths():
    layouts = [
        b"cpu,host=h%d idle=%d.5,n=1i 1700000000\n",
        b'mem,host=h%d free=%di,unit="B",ok=true 1700000000\n',
        b'{"name":"cpu","tags":{"host":"h%d"},"fields":{"idle":%d},"timestamp":1700000000}',
        b'{"name":"up","labels":{"job":"j%d"},"value":"%d","timestamp":"2026-03-02T08:15:07Z"}',
        b'{"a":%d,"b":%d}',
    ]
    assert taken_quickly([None, *(layout % (n, n) for layout in layouts for n in range(40))]) == list(range(1, 201))


@pytest.mark.parametrize(
    "write",
    [
        lambda count: b"m a=1\n" * count,
        lambda count: {"metrics": [{"name": "m", "fields": {"a": 1}}] * count},
        lambda count: [{"n": "a", "v": 1}] * count,
        lambda count: {"values": [{"id": "a", "v": 1, "q": True}] * count},
    ],
    ids=["line-protocol", "telegraf", "senml", "kepware"],
)
def test_the_most_readings_in_a_message(write):
    readings, rejections = decode([write(MOST_READINGS), write(MOST_READINGS + 1)])
    assert (len(readings), [each[:2] for each in rejections]) == (MOST_READINGS, [(1, "too_many_readings")])


@pytest.mark.parametrize("layout", [b'm a=1,b="%b"', b'{"name":"m","fields":{"a":1,"b":"%b"},"timestamp":1}'])
def test_no_fast_path_takes_a_message_that_is_too_large(layout):
    _, rejections = decode([layout % b"x"] * 9 + [layout % (b"x" * LARGEST_MESSAGE), layout % b"x"])
    assert [each[:2] for each in rejections] == [(9, "too_large")]


def test_broken_and_doubled_gzip():
    packed = gzip.compress(b'{"a": 1}')
    assert read(packed[:-5]) == read(packed[:2]) == read(gzip.compress(packed)) == "malformed"
