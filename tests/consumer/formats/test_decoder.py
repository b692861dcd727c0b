import json
import random
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.config.input import FORMAT_NAMES, Input
from consumer.formats.decoder import Decoder
from consumer.formats.format import Reason
from consumer.formats.registry import FORMATS
from consumer.model.events import iso_time
from tests.support.decoding import RECORD_TIME, decode, same_one_by_one, taken_quickly


@pytest.mark.parametrize("copies", [1, 40])
@pytest.mark.parametrize(
    ("payload", "time", "values"),
    [
        (b"21.5", RECORD_TIME, {"value": 21.5}),
        (b" +21.\n", RECORD_TIME, {"value": 21}),
        (b'"21.5"', RECORD_TIME, {"value": 21.5}),
        (b'\xef\xbb\xbf{"a": 1}', RECORD_TIME, {"a": 1}),
        (b'{"ts": 1700000000, "a": "2", "unit": "C", "on": true, "lot": "1_0"}', 1.7e9, {"a": 2}),
        (b'{"time": 1700000000500, "m": {"rpm": 3, "time": 4}}', 1.7e9 + 0.5, {"m.rpm": 3, "m.time": 4}),
        (b'{"Timestamp": 1700000000500000, "ts": 5, "a": [1, 2]}', 1.7e9 + 0.5, {"a.0": 1, "a.1": 2}),
        (b'{"ts": "1700000000000000000", "a": 1}', 1.7e9, {"a": 1}),
        (b'{"@timestamp": "2023-11-14T23:13:20.250000000+01:00", "a": 1}', 1.7e9 + 0.25, {"a": 1}),
        (b'{"ts": "2023-11-14 22:13:20", "a": 1}', 1.7e9, {"a": 1}),
        (b'{"ts": null, "a": null, "b": "NaN", "c": 1}', RECORD_TIME, {"a": "nan", "b": "nan", "c": 1}),
        (b'{"a": NaN, "b": -Infinity, "c": 1e999, "d": 1}', RECORD_TIME, {"a": "nan", "b": "-inf", "c": "inf", "d": 1}),
        (b'{"a": 1%s}' % (b"0" * 400), RECORD_TIME, {"a": "inf"}),
    ],
)
def test_readings(payload, time, values, copies):
    expected = {name: repr(float(value)) for name, value in values.items()}
    assert decode([payload] * copies) == ([(offset, b"k", time, expected) for offset in range(copies)], [])


@pytest.mark.parametrize("copies", [1, 20])
@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (b"1,2", "malformed"),
        (b'{"a": 1}{"a": 2}', "malformed"),
        (b'{"a": 1, "b": "\xff"}', "malformed"),
        (b'{"\\ud800": 1}', "malformed"),
        (b'{"state": "on"}', "no_numbers"),
        (b'{"ts": 1700000000}', "no_numbers"),
        (b"[1, 2]", "no_numbers"),
        (b"true", "no_numbers"),
        (b'{"ts": "yesterday", "a": 1}', "bad_time"),
        (b'{"ts": "2023-02-29T00:00:00Z", "a": 1}', "bad_time"),
        (b'{"ts": 1e300, "a": 1}', "bad_time"),
        (b'[{"a": 1}, {"ts": NaN, "a": 1}]', "bad_time"),
        pytest.param(b'{"a":' * 17 + b"1" + b"}" * 17, "too_deep", id="deep"),
        pytest.param(b"[" * 100_000, "too_deep", id="bottomless"),
        pytest.param(json.dumps({f"c{n}": 1 for n in range(1025)}).encode(), "too_many_channels", id="wide"),
    ],
)
def test_rejections(payload, reason, copies):
    readings, rejections = decode([payload] * copies)
    assert (readings, [rejection[:2] for rejection in rejections]) == ([], [(n, reason) for n in range(copies)])


def test_keys_and_tombstones():
    readings, rejections = decode([b"1"] * 9 + [None], [None, b"", b"x" * 1025] + [b"k"] * 7)
    assert [key for _, key, _, _ in readings] == [b"sensors"] * 2 + [b"k"] * 6
    assert [rejection[:2] for rejection in rejections] == [(2, "key_too_long")]


def test_a_record_without_any_time_is_rejected():
    assert [reason for _, reason, _ in decode([b"1"] * 9, record_time=-0.001)[1]] == ["bad_time"] * 9


def test_an_array_keeps_its_place_and_order():
    readings, _ = decode([b"1"] * 9 + [b'[{"a": 2}, {"b": 3}]', b"4"])
    assert [(offset, values) for offset, _, _, values in readings[9:]] == [
        (9, {"a": "2.0"}),
        (9, {"b": "3.0"}),
        (10, {"value": "4.0"}),
    ]


def test_broken_neighbours_do_not_join():
    readings, rejections = decode([b'{"a":1}'] * 9 + [b'{"a":1', b'"a":2}'])
    assert (len(readings), len(rejections)) == (9, 2)


def test_common_layouts_take_the_fast_path():
    layouts = [b'{"ts":"2026-03-02T08:15:07Z","unit":"C","a":%d}', b'{"m":{"b":"%d"}}', b"%d"]
    payloads = [None, b"{", *(layouts[number % 3] % number for number in range(300))]
    assert taken_quickly(payloads) == list(range(2, 302))


NAMES = ["a", "b", "a.b", "ts", "time", "key", "", "é", '\\"']
LEAVES = [
    ["1", "-0", "2.5e3", "1700000000123456789", "9007199254740993", "18446744073709551617", "1e300", "1e999", "NaN"],
    ['"1"', '"2.5"', '"-0"', '"nan"', '" 3"', '"1,2"', '"1e999"', '"on"', '""', '"\\ud800"'],
    ['"2026-03-02T08:15:07.1Z"', '"2024-02-29T23:59:60.9Z"', '"2026-02-29T08:15:07.1Z"', '"2026-03-02"', '"17"'],
    ["null", "true", "[1]", "{}", '{"b":1}', '{"b":"x"}', '{"ts":5}'],
]


def lookalikes(rng, count):
    """Return messages of one layout, some with a field of another kind."""
    fields = [(rng.choice(NAMES), rng.choice(LEAVES)) for _ in range(rng.randrange(4))] or [(None, rng.choice(LEAVES))]
    usual = [rng.choice(kind) for _, kind in fields]
    for _ in range(count):
        leaves = [
            rng.choices([leaf, rng.choice(kind), rng.choice(rng.choice(LEAVES))], [16, 3, 1])[0]
            for leaf, (_, kind) in zip(usual, fields, strict=True)
        ]
        members = ",".join(f'"{name}":{leaf}' for (name, _), leaf in zip(fields, leaves, strict=True))
        yield (leaves[0] if fields[0][0] is None else f"{{{members}}}").encode()


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.integers(), st.lists(st.none() | st.binary(max_size=20), max_size=3), st.sampled_from([None, "key"]))
def test_a_batch_reads_as_its_messages_do_one_by_one(seed, junk, key_field):
    rng, decoder = random.Random(seed), Decoder(Input(topic="sensors"), "sensors", key_field)
    payloads = [*junk, *lookalikes(rng, 40), *lookalikes(rng, rng.choice([0, 30]))]
    rng.shuffle(payloads)
    keys = rng.choices([b"a", b"b", None, b"x" * 1025], [200, 200, 20, 1], k=len(payloads))
    same_one_by_one(decoder, payloads, keys)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.binary(max_size=30), st.integers(0, 40), st.integers(0, 40))
def test_any_bytes_give_readings_or_a_named_rejection(noise, start, length):
    sound = b'{"ts":"2026-03-02T08:15:07Z","a":1.5}'
    readings, rejections = decode([sound[:start] + noise + sound[start + length :]])
    assert bool(readings) != bool(rejections)
    assert all(iso_time(time) for _, _, time, _ in readings)
    assert all(reason in get_args(Reason) for _, reason, _ in rejections)


def test_a_config_can_name_every_format_and_no_other():
    assert sorted(FORMAT_NAMES) == sorted(FORMATS)
