import re

import numpy as np
import pytest

from consumer.errors import TailwatchError
from tests.support.rows import by_time, config_of, events_of, noise, pipeline_of, readings_of, rows_of

DAY = 1440
WEAR_ONLY = "kinds: [wear, cleared]\n"


def repaired(seed):
    """A pump that stops now and then, wears for 200 readings, and is mended."""
    at, speed = np.arange(520), np.random.default_rng(seed + 9).uniform(500, 1500, 520)
    wear = np.where(at < 400, np.maximum(at - 200, 0) / 10, 0)
    return {"speed": speed * (at % 10 < 8), "oil": 40 + speed / 100 + wear + noise(520, seed)}


SAMPLE = (
    "running: speed > 100\ncontext: [speed]\nhealth: {reference: 100}\nsignals: {oil: {high: 120}}",
    by_time(rows_of("a", repaired(0)), rows_of("b", repaired(1))),
)


def climbing(count, start, rate, seed=0):
    return 60 + rate * np.maximum(np.arange(count) - start, 0) + noise(count, seed)


def on_shifts(days, seed=0):
    day, minute = np.divmod(np.arange(days * DAY), DAY)
    rng = np.random.default_rng(seed)
    runs = (
        (minute >= rng.integers(340, 380, days)[day]) & (minute < rng.integers(1050, 1110, days)[day]) & (day % 7 < 5)
    )
    return {"vibration": runs * (4 + 0.15 * noise(len(day), seed)), "speed": runs * (1480 + noise(len(day), seed + 1))}


def test_one_failing_machine_is_one_incident_that_names_what_moved():
    channels = {"flow": 5 + noise(3000, 1), "oil": climbing(3000, 1000, 0.01)}
    text = WEAR_ONLY + "health: {reference: 500}\nsignals: {oil: {unit: °C, high: 90}}"
    events = events_of(rows_of("pump", channels), text)
    assert [event.severity for event in events] == ["info", "warning", "critical"]
    assert len({(event.incident, event.onset) for event in events}) == 1
    assert [event.health for event in events] == pytest.approx([0.9, 0.5, 0.2], abs=0.04)
    last, [oil] = events[-1], events[-1].channels
    assert (oil.name, oil.unit, round(oil.expected)) == ("oil", "°C", 60)
    assert oil.value == pytest.approx(60 + 0.01 * (last.source.offset - 1000), abs=1)
    assert last.time_to_limit.seconds == pytest.approx(60 * (4000 - last.source.offset), rel=0.25)
    assert re.fullmatch(
        r"health is 0\.\d\d: oil rose from \S+ °C to \S+ °C\. Expect oil to reach 90 °C in \S+ (h|days) \(.+ to .+\)",
        last.summary,
    )


def test_day_shifts_are_quiet_until_the_vibration_rises_by_half():
    channels, fault = on_shifts(31), 30 * DAY + 600
    channels["vibration"][fault:] *= 1.5
    events = events_of(rows_of("pump", channels), "detectors: [auto]\nrunning: speed > 100\nhealth: true")
    wear = [event for event in events if event.kind == "wear"]
    assert fault <= wear[0].source.offset < 30 * DAY + 1050
    assert [channel.name for channel in wear[0].channels] == ["vibration"]
    moving = np.flatnonzero(np.diff(channels["speed"] > 0)) + 1
    assert not {event.source.offset for event in events} & set(moving.tolist())


@pytest.mark.parametrize("context", ["", "\ncontext: [load]"])
def test_a_climb_from_the_first_reading_is_wear_and_is_never_adopted(context):
    channels = {"oil": climbing(20_000, 0, 0.002), "load": noise(20_000, 1)}
    pipeline = pipeline_of(WEAR_ONLY + "health: {reference: 1d}" + context)
    events = pipeline.process(readings_of(rows_of("pump", channels))).events
    assert {(event.kind, event.incident) for event in events} == {("wear", events[0].incident)}
    assert events[0].source.offset < 2 * DAY
    assert pipeline.status("pump").health < 0.05


def test_a_fault_that_stays_for_weeks_stays_open_until_it_is_mended():
    values = noise(40 * 144)
    values[5 * 144 : 35 * 144] += 5
    rows, pipeline = rows_of("pump", values, interval=600), pipeline_of(WEAR_ONLY + "health: {reference: 3d}")
    events = pipeline.process(readings_of(rows[: 6 * 144])).events
    [condition] = pipeline.status("pump").conditions
    assert (condition.kind, condition.channel) == ("wear", "value")
    for day in range(6, 35):
        events += pipeline.process(readings_of(rows[day * 144 : (day + 1) * 144], day * 144)).events
        assert [each.onset for each in pipeline.status("pump").conditions] == [condition.onset]
    assert {event.kind for event in events} == {"wear"}
    [cleared] = pipeline.process(readings_of(rows[35 * 144 :], 35 * 144)).events
    assert (cleared.kind, cleared.incident) == ("cleared", events[0].incident)
    assert not pipeline.status("pump").conditions


def test_health_is_unknown_until_the_reference_is_complete():
    rows, pipeline = rows_of("pump", noise(200)), pipeline_of("health: {reference: 2h}")
    pipeline.process(readings_of(rows[:100]))
    assert pipeline.status("pump").health is None
    pipeline.process(readings_of(rows[100:], 100))
    assert pipeline.status("pump").health > 0.95


def test_a_compressor_that_never_starts_again_is_noticed_while_it_stands():
    watts = np.where(np.arange(3000) % 50 < 20, 70 + noise(3000), 0) * (np.arange(3000) < 2000)
    pipeline = pipeline_of(WEAR_ONLY + "running: value > 30\nhealth: {reference: 1d}")
    first = pipeline.process(readings_of(rows_of("fridge", watts))).events[0]
    assert first.summary == "health is 0.90: it has been stopped for 60 min, and its longest rest when new was 30 min"
    assert [each.channel for each in pipeline.status("fridge").conditions] == ["cycle"]


def test_a_channel_that_appears_late_leaves_the_incident_open_and_is_watched_too():
    rows = rows_of("pump", {"oil": 60 + noise(2000) + 5 * (np.arange(2000) // 400 == 1)})
    late = 3 + noise(2000, 1) + 5 * (np.arange(2000) >= 1600)
    rows[600:] = [row._replace(values=row.values | {"flow": late[at]}) for at, row in enumerate(rows)][600:]
    events = events_of(rows, WEAR_ONLY + "health: {reference: 200}")
    [cleared] = [event for event in events if event.kind == "cleared"]
    assert cleared.source.offset > 800
    assert cleared.incident == events[0].incident
    assert (events[-1].source.offset >= 1600, events[-1].channels[0].name) == (True, "flow")


@pytest.mark.parametrize(
    ("setting", "wears"),
    [("direction: up", True), ("direction: down", False), ("min_deviation: 4", True), ("min_deviation: 8", False)],
)
def test_wear_keeps_to_the_rules_direction_and_least_deviation(setting, wears):
    rows = rows_of("pump", noise(1000) + 5 * (np.arange(1000) >= 500))
    assert bool(events_of(rows, WEAR_ONLY + f"health: {{reference: 200}}\n{setting}")) == wears


def test_the_time_is_to_the_first_limit_not_yet_reached():
    pipeline = pipeline_of("health: {reference: 200}\nsignals: {value: {high: {warning: 65, critical: 90}}}")
    pipeline.process(readings_of(rows_of("pump", climbing(1500, 500, 0.01))))
    time = pipeline.status("pump").time_to_limit
    assert (time.limit, time.seconds) == (90, pytest.approx(2000 * 60, rel=0.15))


@pytest.mark.parametrize("reference", ["5", "0s", "-3"])
def test_a_reference_too_short_to_learn_from_is_refused(reference):
    with pytest.raises(TailwatchError, match="reference must be"):
        config_of(f"health: {{reference: {reference}}}")
