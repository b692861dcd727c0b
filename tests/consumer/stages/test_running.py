import numpy as np
import pytest
from msgspec import UNSET
from scipy.signal import lfilter

from tests.support.rows import Row, by_time, events_of, noise, pipeline_of, readings_of, rows_of, spiked

DAY = 1440


def announced(key, seed):
    """A machine whose state comes in messages of its own, and only when it changes."""
    runs = np.arange(500) % 100 < 70
    values = np.where(runs, 50 + spiked(noise(500, seed), 440), 0) + 100 * (np.arange(500) % 100 == 0)
    changes = np.flatnonzero(np.diff(runs, prepend=False)).tolist()
    return by_time([Row(key, 60 * at, {"state": "RUN" if runs[at] else "OFF"}) for at in changes], rows_of(key, values))


SAMPLE = "running: state == RUN\nsettle: 2m", by_time(announced("pump", 0), announced("fan", 1))


def judged(readings, text):
    """Return the positions of the readings that reach a model."""
    rows = [Row("pump", 60 * minute, {"value": 1.0, **fields}) for minute, fields in enumerate(readings)]
    return sorted({each for scored in pipeline_of(text).process(readings_of(rows)).scored for each in scored.readings})


@pytest.mark.parametrize(
    ("condition", "field", "values", "expected"),
    [
        ("speed > 100", "speed", [0.0, 100.0, 101.0, "1480", "Bad", "0"], [2, 3, 4]),
        ("speed<=-5", "speed", [0.0, -5.0], [1]),
        ("state == RUN", "state", ["STOP", "RUN", "run ", "RUNNING", 1.0], [1, 2]),
        ("state != 'not ready'", "state", ["not ready", "ready", 3.0], [1, 2]),
        ("state = 3", "state", [3.0, "3.0", "idle", 4.0], [0, 1]),
        ("state == on", "state", ["ON", "OFF", "true", 0.0], [0, 2]),
        ("motor.on", "motor.on", ["true", "false", 1.0, 0.0, "Off"], [0, 2]),
        ("not stopped", "stopped", ["true", "false", 0.0], [1, 2]),
        ("'\"Speed (rpm)\" > 5'", "Speed (rpm)", [0.0, 9.0], [1]),
        ("speed > 100 and speed < 200", "speed", [50.0, 150.0, 250.0], [1]),
        ("state == A or state == B", "state", ["A", "B", "C"], [0, 1]),
    ],
)
def test_conditions(condition, field, values, expected):
    assert judged([{field: value} for value in values], f"running: {condition}") == expected


def test_and_binds_more_tightly_than_or():
    readings = [{"a": 1.0, "b": 0.0, "c": 0.0}, {"a": 0.0, "b": 1.0, "c": 0.0}, {"a": 0.0, "b": 1.0, "c": 1.0}]
    assert judged(readings, "running: a or b and c") == [0, 2]


def test_a_field_stands_until_it_is_sent_again():
    readings = [{"speed": 0.0}, {}, {"speed": np.nan}, {"speed": 900.0}, {}, {"speed": -9999.0}]
    assert judged(readings, "running: speed > 100\nsignals: {speed: {error_codes: -9999}}") == [3, 4, 5]


def test_a_field_that_a_series_never_sends_decides_nothing():
    assert judged([{}, {}], "running: speed > 100") == [0, 1]
    assert judged([{"a": 0.0}, {"a": 1.0}], "running: a or never") == [1]
    assert judged([{"a": 0.0}, {"a": 1.0}], "running: a and never") == [1]


def test_each_start_settles():
    speeds = [9.0, 0.0, 9.0, 9.0, 0.0, 9.0, 9.0, 9.0, 9.0]
    assert judged([{"speed": speed} for speed in speeds], "running: speed > 1\nsettle: 2m") == [0, 7, 8]


def test_time_switched_off_is_not_stuck_and_passes_no_limit():
    runs = np.arange(1000) < 500
    rows = rows_of("pump", {"speed": runs * (1480 + noise(1000)), "pressure": runs * (6 + 0.1 * noise(1000, 1))})
    text = "detectors: auto\nsignals: {pressure: {low: 2}}"
    assert {event.kind for event in events_of(rows, text)} >= {"stuck", "limit"}
    assert events_of(rows, f"{text}\nrunning: speed > 100") == []


@pytest.mark.parametrize("seed", range(3))
def test_a_rise_on_day_shifts_is_found_within_the_shift_and_starts_raise_nothing(seed):
    rng, count, fault = np.random.default_rng(seed), 31 * DAY, 30 * DAY + 600
    day, minute = np.divmod(np.arange(count), DAY)
    start, stop = rng.integers(340, 380, 31)[day], rng.integers(1050, 1110, 31)[day]
    runs = (start <= minute) & (minute < stop) & (day % 7 < 5)
    vibration = (4 + 0.15 * rng.standard_normal(count)) * np.where(np.arange(count) >= fault, 1.5, 1)
    rows = rows_of("pump", {"vibration": np.where(runs, vibration, 0.05), "speed": runs * rng.normal(1480, 3, count)})
    raised = np.array([event.source.offset for event in events_of(rows, "detectors: auto\nrunning: speed > 100")])
    assert ((fault <= raised) & (raised < fault + 10)).any()
    assert runs[raised].all()
    assert (minute[raised] >= start[raised] + 5).all()


def nights_off(values):
    """Each of ten days runs for its first 600 minutes."""
    runs = np.arange(10 * DAY) % DAY < 600
    return rows_of("pump", {"value": values * runs, "on": np.where(runs, "true", "false")})


def test_a_fault_that_begins_overnight_is_found_in_the_morning():
    values = 4 + 0.15 * noise(10 * DAY) + 0.9 * (np.arange(10 * DAY) >= 9 * DAY)
    raised = [event.source.offset for event in events_of(nights_off(values), "detectors: auto\nrunning: '\"on\"'")]
    assert any(9 * DAY <= offset < 9 * DAY + 10 for offset in raised)


@pytest.mark.parametrize("memory", [0, 0.9, 0.999])
def test_a_start_is_no_likelier_to_alert_than_any_other_minute(memory):
    starts = 0
    for seed in range(5):
        rows = nights_off(lfilter([1], [1, -memory], noise(10 * DAY, seed)))
        starts += sum(each.source.offset % DAY < 10 for each in events_of(rows, "detectors: auto\nrunning: '\"on\"'"))
    assert starts <= 2  # of 45


def test_the_status_says_whether_it_runs():
    pipeline, answers = pipeline_of("running: speed > 100"), []
    for offset, values in enumerate([{"value": 1.0}, {"speed": 0.0}, {"speed": 900.0}]):
        pipeline.process(readings_of([Row("pump", offset, values)], offset))
        answers.append(pipeline.status("pump").running)
    assert answers == [UNSET, False, True]


def test_with_settle_a_run_down_is_not_judged_but_a_lower_speed_is():
    readings = [{"speed": speed} for speed in (1480.0, 1470.0, 600.0, 200.0, 0.0, 1480.0, 1480.0, 500.0, 500.0)]
    assert judged(readings, "running: speed > 100\nsettle: 1m") == [0, 1, 6, 8]
    assert judged(readings, "running: speed > 100") == [0, 1, 2, 3, 5, 6, 7, 8]
