"""The compiled scanners agree with the plain readers, which are what a message alone is given to."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.decoding import damaged, decoder_for, same_one_by_one, taken_quickly

seeded = settings(max_examples=60, deadline=None, derandomize=True, database=None)

COUNT = 12
NUMBERS = st.from_regex(r"-?(0|[1-9][0-9]{0,20})(\.[0-9]{1,20})?([eE][-+]?[0-9]{1,3})?", fullmatch=True)
TEXTS = st.sampled_from(["on", "", "4.5", "nan", "OK (0x0)", "Bad (0x80000000)"]) | st.text(max_size=6)
STRINGS = TEXTS.map(json.dumps)
FLAGS = st.sampled_from(["true", "false"])
NAMES = st.lists(st.sampled_from(["a", "b", "ts", "id", "Quality", "m.x", "é"]), unique=True, max_size=4)


@st.composite
def rows(draw, kinds):
    """Each field keeps its kind of value, so that the messages share a layout."""
    columns = {name: draw(st.sampled_from(kinds)) for name in draw(NAMES)} | {"v": NUMBERS}
    return [{name: draw(kind) for name, kind in columns.items()} for _ in range(COUNT)]


def agree(payloads, seed, **of_input):
    rng = random.Random(seed)
    same_one_by_one(decoder_for(**of_input), payloads + [damaged(rng, payload) for payload in payloads])


def as_json(row, space=""):
    return ("{" + f",{space}".join(f'"{name}":{space}{value}' for name, value in row.items()) + "}").encode()


def as_line(row):
    return (r"m\ x,t=1 " + ",".join(f"{name}={value}" for name, value in row.items()) + " 1700000000").encode()


@seeded
@given(
    rows([NUMBERS, STRINGS, FLAGS, st.just("null"), NUMBERS.map("[{}]".format)]),
    st.sampled_from(["", " "]),
    st.integers(),
)
def test_json(found, space, seed):
    agree([as_json(row, space) for row in found], seed)


@seeded
@given(rows([NUMBERS, STRINGS, FLAGS, st.integers().map("{}i".format)]), st.integers())
def test_line_protocol(found, seed):
    agree(list(map(as_line, found)), seed)


@seeded
@given(
    rows([NUMBERS, STRINGS, FLAGS, st.just("null")]),
    rows([STRINGS, st.sampled_from([r'"a,b=c"', r'"\u0061\""', r'"\ud800"'])]),
    st.sampled_from([{}, {"quality": "fields.a", "good": ("on",)}, {"ignore": ("a",)}]),
    st.integers(),
)
def test_telegraf(fields, tags, of_input, seed):
    def spell(fields, tags):
        parts = {"fields": as_json(fields).decode(), "name": tags.pop("id", '"m"'), "timestamp": tags.pop("v")}
        return as_json(parts | {"tags": as_json(tags).decode()})

    agree(list(map(spell, fields, tags)), seed, **of_input)


@seeded
@given(rows([NUMBERS, STRINGS, FLAGS, st.just("null")]), st.sampled_from([("a",), ("b", "a")]), st.integers())
def test_tags_that_name_themselves_and_have_a_quality(found, key, seed):
    named = [{"a": '"flow"', "b": '"pump"'} | row for row in found]
    agree(list(map(as_json, named)), seed, key=key, quality="Quality", good=("on", "true", "0"))


def listed(rng, format):
    """Return a message of a few readings, some of them bad, no numbers, or out of order."""
    items = []
    for _ in range(rng.randrange(1, 7)):
        value = rng.choice([rng.random(), rng.randrange(9), True, None, "", "4.5", "on ]}", [1, 2], *[0.5] * 20])
        tag, time = rng.choice(["a", "b", 'c"[', "é"]), 1_700_000_000 + len(items) - 3 * (rng.random() < 0.1)
        update = {"id": tag, "v": value, "q": rng.random() < 0.9, "t": time}
        metric = {"fields": {rng.choice("xy"): value, "z": 1}, "name": "m", "tags": {"tag": tag}, "timestamp": time}
        items.append(update if format == "kepware" else metric)
    document = {"timestamp": 1_700_000_000, "values": items} if format == "kepware" else {"metrics": items}
    return json.dumps(document, indent=rng.choice([None, None, 1])).encode()


@pytest.mark.parametrize("of_input", [{}, {"ignore": ("b", "y")}])
@pytest.mark.parametrize("format", ["kepware", "telegraf"])
def test_lists_of_readings(format, of_input):
    rng = random.Random(0)
    payloads = [listed(rng, format) for _ in range(600)]
    assert len(set(taken_quickly(payloads))) > 0.6 * len(payloads)
    twice = payloads[0][:-1] + b',"values":[],"metrics":[]}'
    agree([*payloads, *[twice] * COUNT], 0, **of_input)


def test_many_layouts_of_telegraf_all_reach_the_scanner():
    hosts = ["north", "south", "östlich, links"]
    metrics = [{"name": "m", "fields": {f"f{n % 9}": n}, "tags": {"host": hosts[n % 7 % 3]}} for n in range(90)]
    assert len(taken_quickly(metrics)) == len(metrics)


def test_such_messages_do_reach_the_scanners():
    for spell in (as_json, as_line):
        assert len(taken_quickly([spell({"Quality": '"on"', "v": n}) for n in range(COUNT)])) == COUNT
