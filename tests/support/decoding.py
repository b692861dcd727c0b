"""The decoder's output in a form that tests can compare."""

import json

import numpy as np

from consumer.config.input import Input
from consumer.formats.decoder import Decoder
from consumer.formats.options import Options
from consumer.formats.registry import FORMATS
from consumer.model.readings import Messages

RECORD_TIME = 1_600_000_000.0


def decoder_for(**settings):
    return Decoder(Input(topic="sensors", **settings), "sensors")


def batch(payloads, keys=None, first=0, record_time=RECORD_TIME, headers=None):
    """A payload that is neither bytes nor None is written as JSON."""
    count = len(payloads)
    values = [each if each is None or type(each) is bytes else json.dumps(each).encode() for each in payloads]
    offsets, timestamps = first + np.arange(count), np.full(count, record_time)
    return Messages(keys or [b"k"] * count, values, offsets, timestamps, (headers or [()] * count).__getitem__)


def decode(payloads, keys=None, first=0, record_time=RECORD_TIME, decoder=None, headers=None):
    """Return (offset, key, time, values as text) for each reading, and (offset, reason, detail) for each rejection."""
    readings, rejections = (decoder or decoder_for()).decode(batch(payloads, keys, first, record_time, headers))
    rows = zip(readings.offsets, readings.keys, readings.times, readings.shape_of, readings.values + 0.0, strict=True)
    return [
        (offset, key, time, dict(zip(readings.shapes[shape], map(repr, values.tolist()), strict=False)))
        for offset, key, time, shape, values in rows
    ], [(first + index, reason, detail) for index, reason, detail in rejections]


def read(payload, message_key=b"k", headers=(), **settings):
    """Return a message's (key, time, values), with None for NaN, or its reason. Many copies must read the same."""
    decoder, copies = decoder_for(**settings), 20
    readings, rejections = same_one_by_one(decoder, [payload] * copies, [message_key] * copies, [headers] * copies)
    if rejections:
        return rejections[0][1]
    return [
        (key.decode(), time, {name: None if text == "nan" else float(text) for name, text in values.items()})
        for offset, key, time, values in readings
        if offset == 0
    ]


def same_one_by_one(decoder, payloads, keys=None, headers=None):
    """Return what `decode` does, having checked that each message alone gives its own part of that."""
    keys, headers = keys or [b"k"] * len(payloads), headers or [()] * len(payloads)
    alone = [decode([each], [keys[n]], n, decoder=decoder, headers=[headers[n]]) for n, each in enumerate(payloads)]
    readings, rejections = decode(payloads, keys, decoder=decoder, headers=headers)
    assert readings == [reading for found, _ in alone for reading in found]
    assert rejections == [rejection for _, found in alone for rejection in found]
    return readings, rejections


def taken_quickly(payloads, headers=None, **settings):
    """Return the indices of the messages that a fast path reads."""
    source = Input(topic="sensors", **settings)
    blocks = FORMATS[source.format](Options.of(source)).read_blocks(batch(payloads, headers=headers))
    return sorted(index for block in blocks for index in block.messages.tolist())


def damaged(rng, payload):
    """Return the payload with a few bytes cut out, put in or both."""
    start = rng.randrange(len(payload) + 1)
    noise = (
        rng.randbytes(rng.randrange(3))
        if rng.random() < 0.4
        else bytes(rng.choices(b' ,=\\"\n\r#{}[]:.-ei0', k=rng.randrange(3)))
    )
    return payload[:start] + noise + payload[start + rng.choice([0, 0, 1, 1, 3, 1000]) :]
