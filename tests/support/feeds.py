"""Small seeded inputs for workers, which are sure to raise alerts."""

import json

import msgspec
import numpy as np

from consumer.config.loader import load_config
from consumer.formats.decoder import Decoder
from consumer.model.readings import Messages
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota

START = 1_700_000_000
# Silence depends on when readings arrive, which no two runs share.
WITHOUT_SILENCE = [{"match": "*", "kinds": ["outlier", "change_point", "stuck"]}]


def stepping(keys, length=600, step_at=500):
    """Return messages in which each key's level jumps once, by thirty times its noise."""
    noise = np.random.default_rng(1).normal(size=(length, len(keys)))
    return [
        (key, {"timestamp": START + second, "level": noise[second, column] + 30 * (second >= step_at)})
        for second in range(length)
        for column, key in enumerate(keys)
    ]


def gist(events):
    """Return what events say, wherever in Kafka their readings were. Repeats are kept."""
    return sorted((each["key"], each["timestamp"], each["kind"], each["p_value"], each["summary"]) for each in events)


def clean_run(messages):
    """Return the gist of one uninterrupted run with the default detector. Every key must raise an event."""
    config, count = load_config(None, topics=["clean"]), len(messages)
    keys, values = [key.encode() for key, _ in messages], [json.dumps(value).encode() for _, value in messages]
    columns = Messages(keys, values, np.arange(count), np.full(count, float(START + count)))
    readings = Decoder(config.inputs[0], "clean").decode(columns).readings
    events = Pipeline(config, "clean", 0, Quota(config.max_series)).process(readings).events
    assert {event.key for event in events} == {key for key, _ in messages}
    return gist(msgspec.to_builtins(events))
