"""Seeded damage to sound messages of every format."""

import gzip
import json
import random
import re
from typing import get_args

import pytest

from consumer.formats.format import Reason
from consumer.formats.registry import FORMATS
from consumer.model.events import iso_time
from tests.support.decoding import damaged, decoder_for, same_one_by_one

SOUND = {
    "json": [
        b'{"site":"n","q":true,"ts":1700000000,"a":1.5,"m":{"id":7,"b":"2"}}',
        b'{"site":"n","m":[{"id":7,"b":2}]}',
    ],
    "connect": [
        b'{"schema":{"type":"struct","fields":[{"field":"a","name":"org.apache.kafka.connect.data.Decimal","parameters":'
        b'{"scale":"2"}},{"field":"t","name":"org.apache.kafka.connect.data.Timestamp"},{"field":"m","type":"map"}]},'
        b'"payload":{"a":"AZo=","t":1700000000000,"m":[[1,2]]}}'
    ],
    "telegraf": [
        b'{"name":"m","tags":{"a":"x","b":"y"},"fields":{"x":1.5,"n":2,"s":"on"},"timestamp":1700000000}',
        b'{"metrics":[{"name":"m","tags":{},"fields":{"x":1},"timestamp":"2026-03-02T08:15:07Z"}]}',
    ],
    "line-protocol": [
        b"m,b=x,a=y x=1.5,n=2i 1700000000000000000\n",
        rb'm\ 1,a=\, s="on",ok=true,x=-1e3',
        b"m x=1\n#\nm y=2u 5",
    ],
    "senml": [b'[{"bn":"a","bt":1700000000,"bv":1,"n":"x","t":1,"v":2},{"n":"y","vs":"z"}]'],
    "prometheus": [b'{"name":"up","labels":{"job":"a"},"value":"1.5","timestamp":"2026-03-02T08:15:07Z"}'],
    "kepware": [b'{"timestamp":1700000000000,"values":[{"id":"a","v":1.5,"q":true,"t":1700000000000}]}'],
    "opcua": [
        b'{"MessageType":"ua-data","PublisherId":"p","Messages":[{"DataSetWriterId":1,"Timestamp":"2026-03-02T08:15:07Z",'
        b'"Payload":{"a":1,"b":{"Value":{"Type":11,"Body":2},"Status":{"Code":0},"SourceTimestamp":"2026-03-02"}}}]}',
        b'{"MessageType":"ua-status","PublisherId":"p","Status":2}',
    ],
    "sitewise": [
        b'{"payload":{"assetId":"a","propertyId":"p","values":[{"timestamp":{"timeInSeconds":1700000000,'
        b'"offsetInNanos":5},"quality":"GOOD","value":{"doubleValue":1.5,"nullValue":{"valueType":"D"}}}]}}'
    ],
    "things-stack": [
        b'{"end_device_ids":{"device_id":"d"},"received_at":"2026-03-02T08:15:07Z","uplink_message":{"decoded_payload":{"a":1}}}'
    ],
    "sparkplug-json": [b'{"timestamp":1700000000000,"metrics":[{"name":"a","dataType":"Float","value":1.5}],"seq":1}'],
}
ODD = [
    b"null",
    b"true",
    b"[]",
    b"{}",
    b"[1]",
    b'{"a":1}',
    b'""',
    b'"x"',
    b'"1"',
    b'"nan"',
    b"-0",
    b"0.1",
    b"1e999",
    b"NaN",
]
ODD += [b"9007199254740993", b"1700000000123456789", b"9" * 400, b'"\\ud800"', b'"\xff"', b"[" * 20 + b"]" * 20]
ODD += [json.dumps("n" * 1025).encode(), b'"id"', b'"ts"']
TOKEN = re.compile(rb'"[^"]*"|true|[-\d.e]*\d|\{[^{}]*\}')
ROUNDS = 100
MAPPINGS = [
    {},
    {"ignore": ("x", "a")},
    {"channels": ("*",)},
    {"key": ("site",), "time": "ts"},
    {"key": ("site", "m.id", "record:key"), "quality": "q"},
    {"key": ("m.id",), "expand": "m"},
]


def altered(rng, payload):
    """Damage to bytes tests the parser, and odd values in sound syntax test what follows it."""
    if rng.random() < 0.4:
        return damaged(rng, gzip.compress(payload, mtime=0) if rng.random() < 0.1 else payload)
    start, end = rng.choice([token.span() for token in TOKEN.finditer(payload)] or [(0, 0)])
    return payload[:start] + rng.choice(ODD) + payload[end:]


def check(decoder, payloads, rng):
    keys = rng.choices([b"a", None, b'{"schema":null,"payload":[1]}'], [8, 1, 1], k=len(payloads))
    readings, rejections = same_one_by_one(decoder, payloads, keys)
    assert {offset for offset, *_ in readings}.isdisjoint(offset for offset, *_ in rejections)
    assert all(key and values and iso_time(time) for _, key, time, values in readings)
    assert all(reason in get_args(Reason) and detail.encode() for _, reason, detail in rejections)
    return len(readings), len(rejections)


def test_every_parser_is_covered():
    """The two that need more than a payload are damaged in their own tests."""
    assert SOUND.keys() == FORMATS.keys() - {"auto", "schema-registry", "sparkplug"}


@pytest.mark.parametrize("name", SOUND)
def test_damage_gives_readings_or_a_named_rejection_and_spares_the_neighbours(name):
    rng, counts = random.Random(name), []
    for _ in range(ROUNDS):
        decoder = decoder_for(format=rng.choice([name, "auto"]), **rng.choice(MAPPINGS[: 6 if name == "json" else 3]))
        usual = rng.choice(SOUND[name])
        usual = altered(rng, usual) if rng.random() < 0.5 else usual  # so that odd messages also come in blocks
        payloads = [usual] * 10 + [altered(rng, usual) for _ in range(rng.choice([1, 8]))]
        rng.shuffle(payloads)
        counts.append(check(decoder, payloads, rng))
    assert all(map(any, zip(*counts, strict=True)))


def test_a_topic_of_every_format():
    rng, everything = random.Random(1), [payload for payloads in SOUND.values() for payload in payloads]
    for mapping in MAPPINGS:
        payloads = [*everything * 10, *(altered(rng, each) for each in everything * 2), None, rng.randbytes(40)]
        rng.shuffle(payloads)
        assert all(check(decoder_for(**mapping), payloads, rng))
