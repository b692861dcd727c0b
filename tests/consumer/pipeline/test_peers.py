"""Machines of one kind, in the same weather."""

import json
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from consumer.model.readings import Readings
from tests.support.rows import START, config_of, pipeline_of

TEXT = "peers: gears\nhealth: {reference: 400}\nfalse_alarm_every: 1y\nkinds: [wear, unlike_peers, cleared]\n"
ROUNDS = 1500
STEPS = np.arange(ROUNDS)[:, None]


def fleet(machines, seed=0, rounds=ROUNDS):
    """Each has a level of its own. A heat wave lifts them all by twenty after round 1,200."""
    random, steps = np.random.default_rng(seed), np.arange(rounds)[:, None]
    weather = np.sin(steps / 8) + 20 * np.clip((steps - 1200) / 100, 0, 1)
    return weather + random.uniform(59, 61, machines) + random.normal(0, 0.5, (rounds, machines))


def events_in(oil, text=TEXT, pipeline=None, first=0, **channels):
    """Take arrays by round and machine. Where `oil` is NaN, there is no reading."""
    rounds, machines = np.nonzero(~np.isnan(oil))
    values = np.column_stack([each[rounds, machines] for each in (oil, *channels.values())])
    times, keys = START + 600.0 * (first + rounds), [b"g%d" % machine for machine in machines.tolist()]
    offsets = first * oil.shape[1] + np.arange(len(keys))
    readings = Readings.of_one_shape(keys, times, times, offsets, ("oil", *channels), values)
    return (pipeline or pipeline_of(text)).process(readings).events


def named(events, kind="unlike_peers"):
    """Return the round in which each machine is first named."""
    moment = lambda event: np.datetime64(event.timestamp[:19]).astype(int)  # noqa: E731
    return {event.key: (moment(event) - START) // 600 for event in reversed(events) if event.kind == kind}


@pytest.mark.parametrize("machines", [3, 4, 12])
def test_a_heat_wave_raises_wear_only_without_peers(machines):
    assert events_in(fleet(machines)) == []
    assert len(named(events_in(fleet(machines), TEXT.replace("peers: gears", "")), "wear")) == machines


def test_machines_that_follow_the_weather_unequally_raise_nothing_in_a_heat_wave():
    weather = 4 * np.sin(STEPS / 23) + 20 * np.clip((STEPS - 1200) / 100, 0, 1)
    oil = 60 + weather * np.linspace(0.8, 1.2, 8) + np.random.default_rng(0).normal(0, 0.5, (ROUNDS, 8))
    assert events_in(oil) == []


@pytest.mark.parametrize(("machines", "faulty"), [(3, 1), (5, 2), (12, 5)])
def test_a_faulty_minority_is_named_and_moves_nobody_else(machines, faulty):
    oil = fleet(machines)
    oil[:, :faulty] += 4 * np.clip((STEPS - 600) / 200, 0, 1)
    events = events_in(oil)
    assert {event.key for event in events} == named(events).keys() == {f"g{each}" for each in range(faulty)}
    assert all(600 < moment < 750 for moment in named(events).values())


def test_one_of_ten_thousand_is_named():
    oil = fleet(10_000, rounds=130)
    oil[100:, 77] += 3
    events = events_in(oil, "peers: gears\nfalse_alarm_every: 100y\nkinds: [unlike_peers]")
    assert {(event.key, event.peers.machines) for event in events} == {("g77", 10_000)}


def test_an_incident_says_what_parted_shows_in_the_status_and_clears():
    oil, pipeline = fleet(6), pipeline_of(TEXT.replace("wear, ", "") + "signals: {oil: {unit: °C}}")
    oil[600:800, 2] -= 2
    flow = np.random.default_rng(1).normal(size=oil.shape)
    first, *_ = events_in(oil[:800], pipeline=pipeline, flow=flow)
    schema = json.loads(files("consumer").joinpath("event.schema.json").read_text())
    jsonschema.validate(json.loads(first.to_json()), schema)
    assert (first.key, first.peers.group, [each.name for each in first.channels]) == ("g2", "gears", ["oil"])
    assert first.summary.endswith("°C lower than its peers in gears imply")
    assert [(each.kind, each.channel) for each in pipeline.status("g2").conditions] == [("unlike_peers", "oil")]
    [last] = events_in(oil[800:], pipeline=pipeline, first=800, flow=flow[800:])
    assert (last.kind, last.incident, pipeline.status("g2").conditions) == ("cleared", first.incident, [])


@pytest.mark.parametrize("context", ["", "context: [load]"])
def test_a_new_machine_is_judged_from_its_first_readings(context):
    """The last is hot from the start, the one before drifts within its own reference, and a third is sound."""
    load = np.random.default_rng(1).uniform(0, 1, (ROUNDS, 11))
    oil = fleet(11) + 30 * load * bool(context)
    oil[:, -1] += 12
    oil[:, -2] += 3 * (STEPS[:, 0] > 800)
    oil[:700, -3:] = np.nan
    found = named(events_in(oil, TEXT + context, load=load))
    assert found.keys() == {"g9", "g10"}
    assert found["g10"] < 715
    assert 800 < found["g9"] < 850


def test_machines_are_compared_on_what_their_own_context_leaves():
    random = np.random.default_rng(2)
    load = (1 + np.sin(STEPS / 15 + random.uniform(0, 6, 6))) / 2
    oil = 60 + random.uniform(20, 40, 6) * load + random.normal(0, 0.5, load.shape)
    oil[1000:, 0] += 2
    assert named(events_in(oil, TEXT + "context: [load]", load=load)).keys() == {"g0"}
    assert named(events_in(oil, TEXT + "ignore: [load]")) == {}


def test_peers_under_different_rules_are_compared_and_other_groups_are_not():
    oil = fleet(6)
    oil[:, 3:] = fleet(3, seed=1) + 5 * (STEPS > 700)  # a group that moves as one
    oil[600:, 0] += 3
    rules = "rules: [{match: g0, min_deviation: 0.1}, {match: g1, joint: false}, {match: 'g[345]', peers: fans}]"
    assert {(event.key, event.peers.machines) for event in events_in(oil, TEXT + rules) if event.peers} == {("g0", 3)}


def test_the_rest_go_on_when_most_have_stopped_and_one_reports_seldom():
    oil = fleet(12)
    oil[500:, 4:] = oil[STEPS[:, 0] % 5 > 0, 1] = np.nan
    oil[800:, 0] += 3
    assert named(events_in(oil)).keys() == {"g0"}


def test_a_coarse_sensor_that_moves_by_one_step_raises_nothing():
    oil = np.tile([60.0, 61, 60, 62, 61], (ROUNDS, 1)) + (np.random.default_rng(0).random((ROUNDS, 5)) < 0.02)
    oil[900:, 0] = 61
    assert events_in(oil) == []


def test_a_new_reference_accepts_a_machine_as_it_is_now():
    oil, pipeline = fleet(6), pipeline_of(TEXT)
    oil[:, 0] = oil[:, 1:].mean(axis=1) - 0.8 + 1.6 * (STEPS[:, 0] > 600)
    assert named(events_in(oil[:800], pipeline=pipeline)).keys() == {"g0"}
    pipeline.reconfigure(config_of(TEXT + "rules: [{match: g0, health: {reference: 401}}]"))
    assert [(event.key, event.kind) for event in events_in(oil[800:], pipeline=pipeline, first=800)] == [
        ("g0", "cleared")
    ]
