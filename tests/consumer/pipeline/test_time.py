"""Late readings, wrong clocks and silence."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.support.rows import START, Row, by_time, events_of, noise, pipeline_of, readings_of, rows_of

SILENCE = "kinds: [silent, recovered]\n"
HEARTBEAT = rows_of("heartbeat", noise(1000))


def run(rows):
    pipeline = pipeline_of()
    return pipeline.process(readings_of(rows)).skipped, pipeline.status("pump")


def at(*times):
    return [Row("pump", time, {"value": 1.0}) for time in times]


def test_an_older_reading_is_skipped_and_an_equal_time_is_not():
    skipped, status = run(at(0, 10, 20, 20, 15, 30))
    assert (skipped, status.readings) == ({"late": 1}, 5)


@pytest.mark.parametrize("place", [0, 1, 5, 50])
def test_one_timestamp_far_ahead_does_not_blind_a_series(place):
    times = list(range(100))
    times[place] = 3e8
    skipped, status = run(at(*times))
    assert (skipped, status.readings, status.last_timestamp) == ({}, 100, "2023-11-15T00:01:39.000Z")


def test_a_clock_that_is_set_back_for_good_is_adopted_after_an_hour():
    reset = [Row("pump", -1e9 + 60 * i, {"value": 1.0}, arrival=60 * i) for i in range(100, 300)]
    skipped, status = run(rows_of("pump", noise(100)) + reset)
    assert (skipped, status.readings) == ({"late": 60}, 240)


def test_a_sensor_that_stops_is_silent_once_and_then_recovers():
    pump = rows_of("pump", noise(1000))
    silent, recovered = events_of(by_time(HEARTBEAT, pump[:100] + pump[700:]), SILENCE)
    assert (silent.kind, silent.key, silent.onset) == ("silent", "pump", "2023-11-15T01:39:00.000Z")
    assert silent.summary == "no reading for 12 min, where one comes about every 60 s"
    assert (recovered.kind, recovered.summary) == ("recovered", "readings resumed after 10 h")
    assert recovered.incident == silent.incident


def test_a_pause_of_the_whole_feed_is_no_burst_when_it_ends():
    feeds = [rows_of(f"k{i}", noise(400), start=i) for i in range(20)]
    assert events_of(by_time(*(feed[:100] + feed[300:] for feed in feeds)), SILENCE) == []


def test_a_device_with_a_wrong_clock_silences_no_other():
    ahead = [row._replace(key="ahead", arrival=row.time + 86400) for row in HEARTBEAT]
    assert events_of(by_time(HEARTBEAT, ahead), SILENCE) == []


@pytest.mark.parametrize("draw", [lambda rng: rng.exponential(30, 2000), lambda rng: rng.lognormal(2, 1.5, 2000)])
def test_a_feed_that_sends_on_change_is_not_silent(draw):
    rng = np.random.default_rng(0)
    feeds = [[Row(f"k{i}", time, {"value": 1.0}) for time in draw(rng).cumsum() if time < 36000] for i in range(20)]
    assert events_of(by_time(*feeds), SILENCE) == []


def test_a_device_that_uploads_in_bursts_is_not_silent():
    bursts = [row._replace(arrival=(row.time // 1800 + 1) * 1800) for row in rows_of("pump", noise(400), interval=120)]
    feed = sorted(HEARTBEAT[:780] + bursts, key=lambda row: row.arrival or row.time)
    assert events_of(feed, SILENCE) == []


def test_a_stop_every_night_becomes_normal():
    pump = [row for row in rows_of("pump", noise(14400)) if row.time % 86400 < 43200]
    events = events_of(by_time(rows_of("heartbeat", noise(14400)), pump), SILENCE)
    assert events
    assert max(event.timestamp for event in events) < "2023-11-20"


def test_silent_after_needs_no_rhythm():
    [silent] = events_of(by_time(HEARTBEAT, at(0)), SILENCE + "silent_after: 1h")
    assert silent.summary == "no reading for 62 min"


def test_the_clock_raises_silence_on_an_idle_partition():
    pipeline = pipeline_of(SILENCE)
    pipeline.process(readings_of(rows_of("pump", noise(60), interval=1)))
    raised = [second for second in range(60, 600) if pipeline.tick(START + second)]
    assert len(raised) == 1
    assert 119 <= raised[0] <= 123
    assert pipeline.census() == {"warming_up": 0, "watching": 0, "silent": 1}


def test_a_stop_for_maintenance_is_not_silence_unless_it_outlasts_the_window():
    pump, window = rows_of("pump", noise(1000)), 'maintenance: [{start: "02:00", end: "04:00"}]'
    assert events_of(by_time(HEARTBEAT, pump[:120] + pump[240:]), SILENCE + window) == []
    silent, _ = events_of(by_time(HEARTBEAT, pump[:120] + pump[300:]), SILENCE + window)
    assert "2023-11-15T04:00" < silent.timestamp < "2023-11-15T04:15"


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize("wrong_for", [30, 600])
def test_readings_are_judged_after_a_clock_was_years_ahead(wrong_for, in_a_file):
    rows = rows_of("pump", noise(1000))
    for place in range(200, 200 + wrong_for):
        rows[place] = rows[place]._replace(time=rows[place].time + 3e8, arrival=None if in_a_file else rows[place].time)
    skipped, status = run(rows)
    assert (skipped, status.readings, status.last_timestamp) == ({}, 1000, "2023-11-15T16:39:00.000Z")


@pytest.mark.parametrize(("wrong", "error"), [(range(200, 500), -1e9), (range(200, 1000), -1e9), (range(30), 3e8)])
def test_a_file_adopts_a_clock_from_before_its_first_reading(wrong, error):
    rows = [row._replace(time=row.time + error * (n in wrong)) for n, row in enumerate(rows_of("pump", noise(1000)))]
    assert run(rows)[0] == {"late": 10}


def test_a_second_copy_of_a_long_history_stays_late():
    assert run(rows_of("pump", noise(400), interval=86400) * 2)[0] == {"late": 399}


@pytest.mark.parametrize(
    ("config", "late"),
    [
        ("timezone: Europe/Berlin", 0),
        ("rules: [{match: pump, timezone: Europe/Berlin}]", 0),
        ("rules: [{match: fan, timezone: Europe/Berlin}]", 59),
        ("timezone: America/New_York", 59),
        ("", 59),
    ],
)
@pytest.mark.parametrize("size", [1, 300])
def test_the_hour_that_a_local_clock_repeats_is_judged(config, late, size):
    first, zone = datetime(2026, 10, 24, 23, tzinfo=UTC), ZoneInfo("Europe/Berlin")
    shown = [(first + timedelta(minutes=n)).astimezone(zone).replace(tzinfo=UTC).timestamp() for n in range(300)]
    rows, pipeline = at(*(time - START for time in shown)), pipeline_of(config)
    outcomes = [pipeline.process(readings_of(rows[n : n + size], n)) for n in range(0, 300, size)]
    assert sum(outcome.skipped["late"] for outcome in outcomes) == late
