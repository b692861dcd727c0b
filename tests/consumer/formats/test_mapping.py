import pytest

from consumer.formats.channels import is_channel
from tests.support.decoding import RECORD_TIME, decode, decoder_for, read, taken_quickly

T = 1_700_000_000


@pytest.mark.parametrize(
    "names",
    [
        "id ID deviceId device-id DEVICE_ID deviceid sensorID meta.id ids.0 uuid serial_number batch_no version crc",
        "seq seqNo SequenceNumber sequence msg_seq f_cnt fCnt index row_index kafka_offset partition",
        "created_at sentAt start_time sensor_ts date ingest_timestamp_ms deviceTime epoch",
    ],
)
def test_bookkeeping_is_not_watched(names):
    assert list(filter(is_channel, names.split())) == []


def test_measurements_are_watched():
    names = "grid humid fluid uv_index negative_sequence offset cycle_time uptime watts heat id_fan_rpm axes.0"
    names += " температура 7"
    assert list(filter(is_channel, names.split())) == names.split()


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({}, ["a1", "a2", "flow [l/s]"]),
        ({"channels": ("a*", "seq")}, ["a1", "a2", "seq"]),
        ({"channels": ("a*",), "ignore": ("a2",)}, ["a1"]),
        ({"ignore": ("flow [l/s]",)}, ["a1", "a2"]),
        ({"channels": ("time",)}, ["time"]),
    ],
)
def test_patterns_settle_the_channels(settings, names):
    [(_, time, values)] = read({"ts": T, "time": 3, "seq": 1, "a1": 1, "a2": 2, "flow [l/s]": 3}, **settings)
    assert (time, list(values)) == (T, names)


def test_patterns_match_the_quantity_where_each_is_a_series():
    pack = [{"bn": "d/", "n": "flow", "v": 1}, {"n": "rpm", "v": 2}]
    assert read(pack, channels=("flow",)) == read(pack, ignore=("rpm",)) == [("d/flow", RECORD_TIME, {"value": 1})]
    assert read(pack, channels=("value",)) == read(pack)


def test_a_message_left_empty_by_patterns_is_no_error_but_one_of_identifiers_is():
    assert read({"a": 1}, ignore=("a",)) == read({"a": 1}, channels=("b",)) == read(b"m a=1", ignore=("a",)) == []
    assert read({"id": 1, "seq": 2}) == "no_numbers"


@pytest.mark.parametrize(("pattern", "warnings"), [("flwo", 1), ("flow", 0)])
def test_patterns_that_leave_nothing_are_pointed_out_once(caplog, pattern, warnings):
    decoder = decoder_for(channels=(pattern,))
    for _ in range(4):
        decode([{"flow": 1}] * 600, decoder=decoder)
    assert caplog.text.count("nothing to watch in sensors") == warnings


@pytest.mark.parametrize(
    ("key", "expected"),
    [(("site",), "north"), (("pump.n",), "7"), (("site", "pump.n", "header:line", "record:key"), "north/7/2/k")],
)
def test_keys(key, expected):
    document, headers = {"site": "north", "pump": {"n": 7}, "a": 1}, [("line", b"old"), ("line", b"2")]
    [(found, _, values)] = read(document, headers=headers, key=key)
    assert (found, "pump.n" in values) == (expected, "pump.n" not in key)
    assert taken_quickly([document] * 10, [headers] * 10, key=key) == list(range(10))


@pytest.mark.parametrize("part", ["absent", "empty", "header:absent"])
def test_a_missing_part_of_the_key_is_not_guessed(part):
    assert read({"site": "north", "empty": None, "a": 1}, key=("site", part)) == "no_key"


def test_times():
    document = {"ts": T, "meta": {"when": T + 1}, "a": 1}
    assert read(document, time="meta.when") == [("k", T + 1, {"a": 1})]
    assert read(document, time="record:timestamp", channels=("a",)) == [("k", RECORD_TIME, {"a": 1})]
    assert read(document, time="absent") == "bad_time"


@pytest.mark.parametrize(("quality", "number"), [(True, 1), ("GOOD", 1), (192, 1), (None, 1), (False, None), (0, None)])
def test_quality(quality, number):
    assert read({"q": quality, "a": 1}, quality="q") == [("k", RECORD_TIME, {"a": number})]


def test_expanding_goes_through_nested_arrays():
    devices = [{"id": "a", "rssi": -70, "log": [{"time": T + 1, "x": 1}, {"x": 2}]}, {"id": "b", "log": []}]
    document, settings = (
        {"ts": T, "body": {"devices": devices}},
        {"expand": "body.devices.log", "key": ("body.devices.id",)},
    )
    assert read(document, **settings) == [("a", T, {"body.devices.log.x": 2}), ("a", T + 1, {"body.devices.log.x": 1})]
    assert read(document, **settings, channels=("*.rssi",))[0][2] == {"body.devices.rssi": -70}


def test_expanding_numbers():
    assert read({"ts": T, "x": [1, 2]}, expand="x") == [("k", T, {"x": 1}), ("k", T, {"x": 2})]
    assert read({"x": []}, expand="x") == []
    assert read({"y": [1]}, expand="x") == "no_numbers"
