"""Awkward signals, through the pipeline with the default detector."""

import numpy as np
import pytest

from tests.support.rows import Row, events_of, noise, pipeline_of, readings_of, rows_of, spiked

AUTO = "detectors: [auto]\n"


def told(rows, text=""):
    return [(event.kind, event.source.offset) for event in events_of(rows, AUTO + text)]


def stepped(values, at, size):
    return values + size * (np.arange(len(values)) >= at)


def assert_one_change(events, at, within=10):
    assert len({event.incident for event in events}) == 1
    [change] = [event for event in events if event.kind == "change_point"]
    assert at <= events[0].source.offset <= change.source.offset <= at + within


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_bad_values_are_counted_and_a_later_step_is_found(bad):
    values = stepped(noise(900), 700, 20)
    values[[0, 3, 50, 300, 301]] = bad
    outcome = pipeline_of(AUTO).process(readings_of(rows_of("pump", values)))
    assert outcome.skipped == {"bad_value": 5}
    assert np.isfinite(outcome.scored[0].scores.evp[100:]).all()
    assert_one_change(outcome.events, 700)


def test_a_constant_is_no_event():
    assert told(rows_of("pump", np.full(3000, 21.5))) == []


@pytest.mark.parametrize("step", [0.1, 1])
def test_a_flicker_of_one_step_is_no_event(step):
    values = spiked(np.full(3000, 21.0), 500, 900, 901, 1500, 1501, 1502, size=step)
    assert told(rows_of("pump", spiked(values, 2200, size=-step))) == []


@pytest.mark.parametrize("size", [7.3, 500])
def test_a_large_step_after_a_flat_run_is_one_incident(size):
    assert_one_change(events_of(rows_of("pump", stepped(np.full(2000, 21.0), 1000, size)), AUTO), 1000)


def test_a_noisy_signal_that_freezes_is_stuck_once():
    values = noise(2000)
    values[600:1500] = values[600]
    [stuck] = events_of(rows_of("pump", values), AUTO)
    assert (stuck.kind, stuck.onset) == ("stuck", "2023-11-15T10:00:00.000Z")


def test_a_lasting_step_is_one_incident_and_a_new_baseline():
    *step, spike = events_of(rows_of("pump", spiked(stepped(noise(1500), 600, 25), 1200, size=-25)), AUTO)
    assert_one_change(step, 600)
    assert step[-1].onset == "2023-11-15T10:00:00.000Z"
    assert (spike.kind, spike.source.offset) == ("outlier", 1200)
    assert spike.channels[0].expected == pytest.approx(25, abs=1)


def test_a_second_spike_two_readings_after_the_first_is_reported_too():
    assert told(rows_of("pump", spiked(noise(900), 600, 602, size=20))) == [("outlier", 600), ("outlier", 602)]


def test_a_signal_that_resumes_elsewhere_after_a_long_gap_raises_no_burst():
    before, after = rows_of("pump", noise(1000)), rows_of("pump", 40 + noise(500, 1), start=20 * 86400)
    assert len({event.incident for event in events_of(before + after, AUTO)}) <= 1


def test_hourly_irregular_readings_finish_their_warm_up_in_view():
    times = np.random.default_rng(0).exponential(3600, 300).cumsum()
    rows = [Row("pump", time, {"value": value}) for time, value in zip(times, spiked(noise(300), 250), strict=True)]
    pipeline = pipeline_of(AUTO)
    pipeline.process(readings_of(rows[:10]))
    assert (pipeline.status("pump").state, pipeline.status("pump").warm_up) == ("warming_up", 0.5)
    events = pipeline.process(readings_of(rows[10:], 10)).events
    assert pipeline.status("pump").state == "watching"
    *false, spike = events
    assert (spike.kind, spike.source.offset) == ("outlier", 250)
    assert len(false) <= 1  # these readings span two budgets


def meter(rates, start=0):
    return start + np.round(1000 * rates + 30 * noise(len(rates))).cumsum()


def test_a_counter_that_resets_wraps_or_repeats_a_time_is_no_event():
    counts = meter(np.ones(1500), start=2**32 - 500_500) % 2**32
    counts[1000:] -= counts[1000]
    rows = rows_of("meter", counts)
    rows.insert(1201, rows[1200])
    assert told(rows, "counters: [value]") == []


def test_a_counter_whose_rate_doubles_is_an_event():
    rows = rows_of("meter", meter(stepped(np.ones(1000), 700, 1)))
    assert_one_change(events_of(rows, AUTO + "counters: [value]"), 700)


@pytest.mark.parametrize("other", [noise(900), np.full(900, 3.0)], ids=["identical", "constant"])
def test_a_degenerate_channel_blinds_no_other(other):
    [event] = events_of(rows_of("pump", {"a": spiked(noise(900), 700, size=15), "b": other}), AUTO)
    assert event.source.offset == 700
    assert event.channels[0].share > 0.5
    assert sum(channel.share for channel in event.channels) == pytest.approx(1)


def test_a_channel_that_appears_late_is_watched():
    both = rows_of("pump", {"a": spiked(noise(900), 310), "b": spiked(noise(900, 1), 700)})
    rows = [row._replace(values={"a": row.values["a"]}) for row in both[:300]] + both[300:]
    assert told(rows) == [("outlier", 310), ("outlier", 700)]
