"""What a grid makes of tags."""

import dataclasses
import math

import numpy as np
import pytest
from msgspec.structs import replace

from consumer.errors import UsageError
from consumer.model.partition_id import PartitionId
from consumer.pipeline.join.outbox import Outbox
from consumer.pipeline.join.parcel import Parcel, Progress
from consumer.pipeline.join.router import Router
from detectors.vibration.burst import Burst
from tests.support.joins import Join, joined, parcels_of
from tests.support.rows import START, Row, by_time, config_of, events_of, noise, readings_of, rows_of, spiked

PLANT = 'assets: [{tags: "plant/{asset}/{channel}", every: 10s, grace: 5s, stale_after: 60s}]'


def tag(key, *samples):
    return [Row(key, time, {"value": value}) for time, value in samples]


def steady(key, until, start=0):
    return tag(key, *((time, 1 + time % 7) for time in range(start, until, 10)))


def column(join, channel):
    return [row.values.get(channel) for row in join.rows]


def test_a_fast_tag_is_averaged_and_a_slow_one_held_until_it_is_stale():
    fast, slow = tag("plant/p/fast", *((time, time) for time in range(80))), tag("plant/p/slow", (3, 7))
    join = joined(PLANT, fast, slow)
    assert [(row.key, row.time) for row in join.rows] == [("p", time) for time in range(0, 80, 10)]
    assert column(join, "fast") == [4.5 + time for time in range(0, 80, 10)]
    assert column(join, "slow") == [7] * 7 + [None]


@pytest.mark.parametrize(("arrival", "values"), [(39, [1, 1, 1, 2, 2]), (49, [1, 1, 1, 1, 2])])
def test_a_straggler_counts_in_its_own_step_only_within_the_grace(arrival, values):
    rows = [*tag("plant/p/a", *((time, 0) for time in range(50))), *tag("plant/p/b", (0, 1))]
    rows = sorted([*rows, Row("plant/p/b", 31, {"value": 2}, arrival)], key=lambda row: row.arrival or row.time)
    assert column(joined(PLANT, rows), "b") == values


def test_a_dead_tag_is_reported_once_and_its_asset_goes_on():
    dying = steady("plant/p/b", 100) + steady("plant/p/b", 1000, start=900)
    join = joined(f"{PLANT}\nkinds: [silent, recovered]", steady("plant/p/a", 1000), dying)
    assert [(each.kind, each.key, each.channels[0].tag) for each in join.events] == [
        ("silent", "p", "plant/p/b"),
        ("recovered", "p", "plant/p/b"),
    ]
    assert join.events[0].incident == join.events[1].incident
    assert len(join.rows) == 100


def test_an_idle_partition_holds_nothing_up_and_a_stopped_asset_falls_silent():
    text = f"{PLANT}\nsilent_after: 5m"
    busy, idle = parcels_of(text, by_time(steady("plant/p/a", 600), steady("plant/p/b", 600)), [], idle_until=3600)

    def at(moment):
        return [replace(each, progress=replace(each.progress, arrival=START + moment)) for each in (busy[-1], *idle)]

    join = Join(text).receive(busy)
    assert join.rows == []
    join.receive(idle).receive(at(3601))
    assert [row.time for row in join.rows][:60] == list(range(0, 600, 10))
    join.receive(at(7200)).receive(at(7201))
    assert [(each.kind, each.key, each.channels) for each in join.events] == [("silent", "p", [])]


def test_one_tag_serves_listed_assets_and_all_of_a_template():
    text = """assets:
      - {tags: "plant/{asset}/{channel}", shared: {outside: weather}, every: 10s}
      - {name: pump-7, tags: {flow: FT-101, air: weather}, every: 10s}"""
    own = by_time(steady("plant/a/x", 100), steady("plant/b/x", 100), steady("FT-101", 100))
    last = {row.key: row.values for row in joined(text, own, tag("weather", (5, 20), (55, 21))).rows}
    assert last == {"a": {"x": 7, "outside": 21}, "b": {"x": 7, "outside": 21}, "pump-7": {"flow": 7, "air": 21}}


def test_an_event_names_the_tag_to_blame_and_a_message_of_the_input():
    flow = rows_of("plant/p/flow", spiked(noise(600), 500), interval=10)
    events = joined(PLANT, rows_of("plant/p/speed", noise(600, 1), interval=10), flow).events
    event = min(events, key=lambda each: each.p_value)
    assert max(event.channels, key=lambda channel: channel.share).tag == "plant/p/flow"
    assert (event.key, event.source.topic, event.source.offset) == ("p", "sensors", 501)


def test_a_text_tag_that_is_sent_on_change_says_when_the_machine_runs():
    text = 'assets: [{tags: "{asset}/{channel}", every: 10s, stale_after: 1d}]\nrunning: state == RUN\n'
    flow, state = spiked(noise(900), 520, 800), tag("p/state", (0, "RUN"), (5000, "STOP"), (5500, "RUN"))
    events = joined(text, by_time(rows_of("p/flow", flow, interval=10), state)).events
    assert {event.timestamp[11:19] for event in events if event.channels[0].value > 30} == {"02:13:20"}


def test_error_codes_and_counters_are_not_averaged():
    text = f"{PLANT}\ncounters: [litres]\nsignals: {{temp: {{error_codes: [-127]}}}}"
    temp, litres = tag("plant/p/temp", (1, 20), (2, -127), (3, 22)), tag("plant/p/litres", (1, 5), (9, 8))
    assert joined(text, temp, litres).rows == [Row("p", 0, {"litres": 8, "temp": 21})]


def test_a_tag_with_a_wrong_clock_does_not_drag_its_asset_along():
    ahead = [row._replace(time=row.time + 86400, arrival=row.time) for row in steady("plant/p/c", 300, start=100)]
    join = joined(PLANT, by_time(steady("plant/p/a", 300), steady("plant/p/b", 300)), ahead)
    assert [row.time for row in join.rows] == list(range(0, 300, 10))


def test_a_scattered_series_is_put_back_in_order():
    rows = rows_of("pump", spiked(noise(600), 500))
    join = joined('assets: [{tags: "{asset}"}]', rows[0::3], rows[1::3], rows[2::3])
    assert join.rows == rows
    assert [event.summary for event in join.events] == [event.summary for event in events_of(rows)] != []


@pytest.mark.parametrize(
    ("asset", "problem"),
    [
        ('{tags: "a/{asset}/{channel}"}', "give its step"),
        ('{tags: "a/{channel}", every: 1s}', "has no {asset}"),
        ('{tags: "{site}/{asset}/{channel}", every: 1s}', "use it in `name`"),
        ('{tags: "{asset}/{asset}", every: 1s}', "each placeholder once"),
        ("{tags: {flow: FT-101}, every: 1s}", "plain name"),
        ('{tags: "{asset}/{channel}", every: 1s, grace: 1h}', "at most 100 times"),
        ("{name: a, tags: {x: y}, every: 1s}, {name: a, tags: {z: w}, every: 1s}", "listed twice"),
    ],
)
def test_a_mistake_in_the_settings_is_named(asset, problem):
    with pytest.raises(UsageError) as refusal:
        config_of(f"assets: [{asset}]")
    assert problem in str(refusal.value)


def test_bursts_reach_a_joined_series_as_they_were():
    burst = Burst.of(noise(4096), 12_000.0, "g", 29.5)
    bursts = np.fromiter([{"x": burst, "y": "clipped_burst"}, None], object)
    outbox = Outbox(PartitionId("sensors", 0), Router(config_of("peers: motors"), 1, Progress()))
    outbox.divert(dataclasses.replace(readings_of(tag("m", (0, 1), (1, 2))), bursts=bursts), math.inf)
    outbox.idle_until(START + 60)
    parcels = [Parcel.decode(record) for _, record in outbox.take({"sensors": 1}, is_history=False)]
    [(readings, _)] = Join("peers: motors").joined.receive(parcels)
    first, second = readings.bursts
    assert (first["x"][1:], first["y"], second) == (burst[1:], "clipped_burst", None)
    assert np.array_equal(first["x"].samples, burst.samples)
