"""Corners of each format's own specification, and what real senders add."""

import json
from io import BytesIO

import fastavro
import pytest

from tests.support.decoding import decode, read
from tests.support.schema_registry import Registry

T = 1_700_000_000
ISO = "2023-11-14T22:13:20Z"
BAD = 2150694912


def data_set(payload, writer=1):
    return {"DataSetWriterId": writer, "Timestamp": ISO, "Payload": payload}


def network(*messages):
    return {"MessageType": "ua-data", "PublisherId": "p", "Messages": list(messages)}


def test_the_readings_of_a_message_come_oldest_first():
    assert [time for _, time, _ in read([{"ts": T + step, "v": 1} for step in (2, 0, 1)])] == [T, T + 1, T + 2]


def test_a_zone_abbreviation():
    assert read({"ts": "2023-11-14 23:13:20 CET", "v": 1}) == [("k", T, {"v": 1})]
    assert read({"ts": "2023-11-14 23:13:20 CST", "v": 1}) == "bad_time"


def test_chirpstack_s_radio_is_watched_only_on_request():
    status = {"time": ISO, "deviceInfo": {"devEui": "0011223344556677"}, "margin": 7}
    uplink = status | {"dr": 5, "fCnt": 9, "rxInfo": [{"rssi": -70}], "txInfo": {"frequency": 8}, "object": {"t": 2}}
    assert (read(uplink), read(status)) == ([("k", T, {"object.t": 2})], [])
    assert read(uplink, channels=("*rssi",)) == [("k", T, {"rxInfo.0.rssi": -70})]


@pytest.mark.parametrize(
    "field",
    [
        {"Type": 19, "Body": BAD},
        {"UaType": 19, "Value": {"Code": BAD}},
        {"UaType": 19, "Value": BAD},
        {"Value": {"Type": 19, "Body": BAD}},
        {"Code": BAD, "Symbol": "BadNoCommunication"},
        {"Status": BAD},
    ],
)
def test_an_opc_ua_status_in_place_of_a_value_is_bad(field):
    assert read(network(data_set({"Flow": field}))) == [("p/1/Flow", T, {"value": None})]


def test_an_opc_ua_structure_is_no_data_value():
    payload = {"Motor": {"Speed": 1480, "Status": 1}, "Loop": {"Value": 4, "Setpoint": 5}}
    assert read(network(data_set(payload))) == [
        ("p/1/Motor", T, {"value.Speed": 1480, "value.Status": 1}),
        ("p/1/Loop", T, {"value.Setpoint": 5, "value.Value": 4}),
    ]


GOOD, FAILED = (
    {"Flow": {"Value": 4, "SourceTimestamp": ISO}},
    {"Flow": {"Value": 0, "Status": BAD, "SourceTimestamp": ISO}},
)


@pytest.mark.parametrize("format", ["auto", "opcua"])
@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (data_set(FAILED), [("k/1/Flow", None)]),
        ([data_set(GOOD), data_set(FAILED, 2)], [("k/1/Flow", 4), ("k/2/Flow", None)]),
        (network(FAILED), [("p/Flow", None)]),
        (FAILED, [("k/Flow", None)]),
        ([network(data_set(GOOD)), network(data_set(FAILED, 2))], [("p/1/Flow", 4), ("p/2/Flow", None)]),
    ],
)
def test_opc_ua_without_some_header(message, expected, format):
    assert read(message, format=format) == [(key, T, {"value": value}) for key, value in expected]


def test_a_config_that_maps_headerless_opc_ua_by_its_paths_keeps_its_series():
    assert read(data_set({"Flow": 4}), key=("DataSetWriterId",)) == [("1", T, {"Payload.Flow": 4})]


def test_senml_keeps_the_units_of_one_name_apart():
    pack = [
        {"bn": "dev", "bt": T, "bu": "%RH", "v": 20},
        {"u": "lon", "v": 24},
        {"u": "lat", "v": 60},
        {"t": 9, "v": 21},
    ]
    assert [(key, values["value"]) for key, _, values in read(pack)] == [
        ("dev", 20),
        ("dev/lon", 24),
        ("dev/lat", 60),
        ("dev", 21),
    ]
    assert [key for key, *_ in read([{"n": "a", "u": "V", "v": 1}, {"n": "b", "u": "A", "v": 1}])] == ["a", "b"]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("fields", "settings", "values"),
    [
        ({"Quality": "OK (0x0)"}, {}, {"flow": 4}),
        ({"Quality": "The operation succeeded. StatusGood (0x0)"}, {"quality": "Quality"}, {"flow": 4}),
        ({"Quality": "StatusBadNotConnected (0x808A0000)"}, {}, {"flow": None}),
        ({"Quality": "StatusUncertainLastUsableValue (0x40900000)"}, {}, {"flow": None}),
        ({"Quality": 97}, {}, {"Quality": 97, "flow": 4}),
        ({"q": "stale"}, {"quality": "q"}, {"flow": None}),
        ({"q": 192}, {"quality": "fields.q"}, {"flow": 4}),
        ({"q": 0}, {"quality": "q"}, {"flow": None}),
    ],
)
def test_telegraf_s_quality(fields, settings, values, as_json):
    fields = {"flow": 4} | fields
    line = f"opcua {','.join(f'{name}={json.dumps(value)}' for name, value in fields.items())} {T}".encode()
    message = {"name": "opcua", "fields": fields, "timestamp": T} if as_json else line
    assert read(message, **settings) == [("opcua", T, values)]


def test_line_protocol_s_text_fields_are_within_the_limits():
    assert read(b'm v=1,%s="x"' % (b"n" * 1025)) == "name_too_long"
    [(_, reason, _)] = decode([b"m v=1," + b",".join(b'f%d="x"' % n for n in range(20_000))])[1]
    assert reason == "too_many_fields"


TIMES = [
    ("Timestamp", T * 10**3 + 250),
    ("MicroTimestamp", T * 10**6 + 250_000),
    ("NanoTimestamp", T * 10**9 + 250_000_000),
    ("ZonedTimestamp", "2023-11-14T23:13:20.25+01:00"),
]
SCALED = "io.debezium.data.VariableScaleDecimal"


@pytest.mark.parametrize(("name", "time"), TIMES)
def test_debezium_s_types_in_connect(name, time):
    fields = [
        {"field": "measured", "name": f"io.debezium.time.{name}"},
        {"field": "day", "type": "int32", "name": "io.debezium.time.Date"},
        {"field": "bar", "type": "struct", "name": SCALED},
    ]
    payload = {"measured": time, "day": 19675, "bar": {"scale": 2, "value": "/mY="}}
    assert read({"schema": {"type": "struct", "fields": fields}, "payload": payload}) == [
        ("k", T + 0.25, {"bar": -4.1})
    ]


@pytest.mark.parametrize(
    ("declared", "time"),
    [
        *(({"connect.name": f"io.debezium.time.{name}"}, time) for name, time in TIMES),
        ({"logicalType": "timestamp-nanos"}, TIMES[2][1]),
    ],
)
def test_debezium_s_types_and_nanoseconds_in_avro(declared, time):
    parts = [{"name": "scale", "type": "int"}, {"name": "value", "type": "bytes"}]
    fields = [
        {"name": "measured", "type": {"type": "string" if type(time) is str else "long", **declared}},
        {
            "name": "bar",
            "type": ["null", {"type": "record", "name": "Scaled", "fields": parts, "connect.name": SCALED}],
        },
        {"name": "flow", "type": "Scaled"},
    ]
    schema = {"type": "record", "name": "Row", "fields": fields}
    row = {"measured": time, "bar": {"scale": 2, "value": b"\xfe\x66"}, "flow": {"scale": 0, "value": b"\x07"}}
    fastavro.schemaless_writer(written := BytesIO(), schema, row)
    with Registry() as registry:
        registry.writer("avro", json.dumps(schema))(row)
        message = b"\0\0\0\0\1" + written.getvalue()
        assert read(message, schema_registry={"url": registry.url}) == [("k", T + 0.25, {"bar": -4.1, "flow": 7})]
