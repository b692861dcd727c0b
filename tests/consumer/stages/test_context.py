import numpy as np
import pytest

from tests.support.rows import Row, by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

CONFIG = "context: [speed]\ndetectors: [auto]\nfalse_alarm_every: 1y"


def pump(count, seed=0):
    """The head follows the square of the speed, over 400 times its noise."""
    speed = np.random.default_rng(seed + 100).uniform(500, 1500, count)
    return {"speed": speed, "head": (speed / 100) ** 2 + 0.5 * noise(count, seed)}


def with_spike(channels, at, size=10):
    return channels | {"head": spiked(channels["head"], at, size=size)}


def with_recipes(rows):
    """The same speed gives half the head with the other recipe."""
    return [
        row._replace(values=row.values | {"recipe": "thin", "head": row.values["head"] / 2})
        if at // 50 % 2
        else row._replace(values=row.values | {"recipe": "thick"})
        for at, row in enumerate(rows)
    ]


SAMPLE = (
    "context: [speed]\nmode: [recipe]",
    by_time(*(with_recipes(rows_of(key, with_spike(pump(450, seed), 420, 40))) for seed, key in enumerate("ab"))),
)


def test_a_fault_that_the_load_hides_is_found_in_the_sensors_unit():
    channels = with_spike(pump(1500), 1400)
    assert not events_of(rows_of("pump", {"head": channels["head"]}), "detectors: [auto]")
    [event] = events_of(rows_of("pump", channels), CONFIG)
    [head] = event.channels
    assert (event.kind, event.source.offset, head.name) == ("outlier", 1400, "head")
    assert head.value == channels["head"][1400]
    assert head.expected == pytest.approx((channels["speed"][1400] / 100) ** 2, abs=1)
    assert head.low < head.expected < head.high < head.value


def test_context_is_never_blamed_and_unknown_context_raises_nothing():
    channels = pump(1500)
    channels["speed"][1200], channels["head"][1200] = 3000, 900
    channels["speed"][1300] = np.nan
    pipeline = pipeline_of(CONFIG)
    pipeline.process(readings_of(rows_of("pump", channels)[:1200]))
    outcome = pipeline.process(readings_of(rows_of("pump", channels)[1200:], 1200))
    assert not outcome.events
    assert outcome.skipped["unknown_context"] == 2


def test_limits_hold_the_values_even_where_the_context_is_unknown():
    rows = [Row("pump", 0, {"speed": 3000.0, "head": 900.0})]
    [event] = events_of(rows, CONFIG + "\nsignals: {head: {high: 500}}")
    assert (event.kind, event.channels[0].value) == ("limit", 900)


def test_a_series_without_the_context_is_judged_as_it_is():
    rows = rows_of("thermometer", spiked(noise(500), 400))
    assert events_of(rows, CONFIG) == events_of(rows, "detectors: [auto]\nfalse_alarm_every: 1y") != []


def test_a_channel_that_appears_late_costs_the_others_nothing():
    rows = rows_of("pump", with_spike(pump(1500), 1410))
    rows[1400:] = [row._replace(values=row.values | {"oil": 60.0}) for row in rows[1400:]]
    assert [event.source.offset for event in events_of(rows, CONFIG)] == [1410]


def test_a_frozen_sensor_is_stuck_under_a_steady_load():
    values = 20 + noise(800)
    values[600:] = values[600]
    events = events_of(rows_of("pump", {"speed": 1480 + noise(800, 1), "head": values}), CONFIG)
    assert [event.summary for event in events] == [f"head is stuck at {values[600]:.10g}"]
