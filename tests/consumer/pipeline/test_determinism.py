"""Batch boundaries and restarts change nothing, on a feed that uses every part of the pipeline."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumer.model.events import SIGNAL_KINDS
from consumer.model.outcome import Snapshot
from consumer.state.record import decode_record
from tests.support.rows import START, Row, by_time, noise, pipeline_of, readings_of, rows_of, spiked

CONFIG = """
expire_after: 2h
rules:
  - match: "meter"
    counters: ["*"]
  - match: "apart"
    joint: false
    maintenance: [{start: "03:00", end: "03:30"}]
"""


def eventful_feed():
    steady = rows_of("steady", spiked(noise(600), 200, 450) + 30 * (np.arange(600) > 500))
    steady[300] = steady[300]._replace(time=steady[300].time + 1e8, arrival=steady[300].time)
    pausing = rows_of("pausing", spiked(noise(600, 1), 400))
    widening = rows_of("widening", {"b": spiked(noise(600, 2), 350), "a": spiked(noise(600, 3), 420)})
    feed = by_time(
        pausing[:200] + pausing[260:],
        [row._replace(values={"b": row.values["b"]}) for row in widening[:150]] + widening[150:],
        rows_of("expiring", noise(150, 4)) + rows_of("expiring", spiked(noise(200, 5), 180), start=400 * 60),
        rows_of("meter", np.cumsum(100 + spiked(noise(600, 6), 330))),
        rows_of(
            "apart", {"x": spiked(noise(600, 7), 190, 300), "y": np.where(noise(600, 8) > 2, np.nan, noise(600, 9))}
        ),
        [Row(f"once-{minute}", minute * 60, {"value": 1.0}) for minute in range(0, 600, 25)],
    )
    feed = sorted(feed + steady, key=lambda row: row.arrival or row.time)
    feed.insert(1000, feed[900])
    return readings_of(feed)


FEED = eventful_feed()
cuts = st.lists(st.integers(1, len(FEED) - 1), max_size=12, unique=True).map(lambda at: [0, *sorted(at), len(FEED)])


def part(start, end):
    return FEED.take(np.arange(start, end))


def learned(store):
    """The stored state, but for the offset at which each snapshot happened to be taken."""
    return {key: decode_record(record) | {"included": None} for key, record in store.items() if record}


@cache
def clean_run():
    pipeline = pipeline_of(CONFIG)
    return pipeline.process(FEED).events, learned(dict(pipeline.snapshots(1)))


def test_the_feed_is_eventful():
    events, state = clean_run()
    assert {event.kind for event in events} >= set(SIGNAL_KINDS) - {"stuck"}
    assert {event.key for event in events} == {"steady", "pausing", "widening", "expiring", "meter", "apart"}
    assert len({event.id for event in events}) == len(events)
    assert b"once-0" not in state
    assert b"once-575" in state


def test_one_by_one_equals_one_batch():
    pipeline = pipeline_of(CONFIG)
    events = [event for at in range(len(FEED)) for event in pipeline.process(part(at, at + 1)).events]
    assert (events, learned(dict(pipeline.snapshots(1)))) == clean_run()


@settings(max_examples=60, deadline=None)
@given(cuts, st.data())
def test_a_crash_after_any_commit_changes_nothing(cuts, data):
    pipeline, store, events = pipeline_of(CONFIG), {}, []
    for start, end in pairwise(cuts):
        events += pipeline.process(part(start, end)).events
        store.update(pipeline.snapshots(data.draw(st.sampled_from([0, 0.1, 0.4, 1]))))
        if data.draw(st.booleans()):
            oldest = pipeline.oldest_unsaved()
            pipeline = pipeline_of(CONFIG)
            assert not pipeline.restore(Snapshot(*item) for item in store.items())
            pipeline.process(part(end if oldest is None else oldest, end))
    store.update(pipeline.snapshots(1))
    assert (events, learned(store)) == clean_run()


def test_a_silence_raised_by_the_clock_survives_a_crash():
    feed = readings_of(rows_of("pump", noise(51)))
    pipeline = pipeline_of()
    pipeline.process(feed.take(np.arange(50)))
    [silent] = pipeline.tick(START + 4000) + pipeline.tick(START + 5000)

    restored = pipeline_of()
    restored.restore(pipeline.snapshots(0))
    assert restored.tick(START + 6000) == []
    [recovered] = restored.process(feed.take(np.array([50]))).events
    assert (silent.kind, recovered.kind, recovered.incident) == ("silent", "recovered", silent.incident)


@pytest.mark.parametrize(
    "config", ["", "detectors: [auto, kalman]\nhealth: true\ncounters: [c2]\nsignals: {c1: {high: 1}}"]
)
def test_a_series_gains_channels_alike_whether_or_not_it_has_its_table_to_itself(config):
    values = noise(300)
    rows = [
        Row("a", 60 * n, {f"c{channel}": values[n - channel] for channel in range(n // 50 + 1)}) for n in range(300)
    ]
    records = []
    for key in ("a", "b"):  # `b` sends the same readings, and so shares each table
        pipeline = pipeline_of(config)
        pipeline.process(
            readings_of([each for row in rows for each in ([row] if key == "a" else [row._replace(key=key), row])])
        )
        bodies = decode_record(dict(pipeline.snapshots(1))[b"a"])
        records.append({name: bytes(bodies[name].body) for name in ("models", "last_values")})
    assert records[0] == records[1]
