"""What `auto` says of a fault, and what it learns over time."""

import re

import numpy as np
import pytest

from benchmarks.accuracy.signals import DAY, correlated, red, wave
from detectors import Auto, Monitor
from detectors.core.scores import EVENT_EVP, Batch, Scores
from detectors.core.table import row_size
from tests.support.rows import START, noise, spiked

AT = 3000


def scan(values, interval=60, start=START, **settings):
    values = values.reshape(len(values), -1)
    names = ["flow"] if values.shape[1] == 1 else [f"c{index}" for index in range(values.shape[1])]
    return Monitor(Auto(**settings), names).scan(values, start + interval * np.arange(len(values)))


def changes(result, since=AT):
    return [found for found in result.findings if found.kind == "change_point" and found.index >= since]


def numbers(summary):
    return [float(number) for number in re.findall(r" (-?\d[\d.e+-]*)", summary)]


def spliced(after, seed):
    return 50 + np.concatenate([noise(AT, seed), after(np.random.default_rng(seed + 100), 200)])


@pytest.mark.parametrize(
    ("after", "words", "truth", "error"),
    [
        (lambda rng, n: rng.normal(4, 1, n), "flow rose from", [50, 54], 1.5),
        (lambda rng, n: rng.normal(-30, 1, n), "flow fell from", [50, 20], 1.5),
        (lambda rng, n: rng.normal(0, 4, n), "flow became noisier", [1, 4], 2.5),
        (lambda rng, n: rng.normal(0, 0.1, n), "flow became quieter", [1, 0.1], 0.2),
        (lambda rng, n: red(rng, n, -0.9), "flow became rougher", [0, -0.9], 0.4),
    ],
)
def test_a_summary_says_what_changed_from_what_to_what(after, words, truth, error):
    runs = [changes(scan(spliced(after, seed))) for seed in range(40)]
    summaries = [run[0].summary if run else "" for run in runs]
    right = [each for each in summaries if each.startswith(words) and numbers(each) == pytest.approx(truth, abs=error)]
    assert len(right) >= 0.8 * len(summaries), summaries


def test_an_outlier_lies_outside_its_band_and_only_events_reach_their_evp():
    values = 50 + spiked(noise(AT + 10), AT, size=12)
    result = scan(values)
    assert result.expected[AT, 0] == pytest.approx(50, abs=1)
    assert 40 < result.low[AT, 0] < 47 < 53 < result.high[AT, 0] < values[AT]
    assert np.flatnonzero(result.evp >= EVENT_EVP).tolist() == [found.index for found in result.findings]
    assert (result.findings[-1].kind, result.findings[-1].index) == ("outlier", AT)


@pytest.mark.parametrize("at", [300, 700, AT])
def test_a_large_step_is_one_incident_and_leaves_the_band_narrow(at):
    results = [scan(noise(at + 400, seed) + 33 * (np.arange(at + 400) >= at)) for seed in range(60)]
    incidents = [len({found.episode for found in result.findings if found.index >= at}) for result in results]
    assert incidents.count(1) >= 0.9 * len(results)
    assert sum(result.high[-1, 0] < 33 + 12 for result in results) >= 0.9 * len(results)


def test_a_step_on_a_daily_cycle_does_not_echo_on_later_days():
    values = 8 * wave(8000, DAY) + 10 * (np.arange(8000) >= 5000)
    assert sum(len(changes(scan(values + noise(8000, seed)), since=5020)) for seed in range(10)) <= 3


def test_the_first_wild_forecasts_of_a_fast_cycle_hide_no_later_spike():
    values = spiked(20 * wave(AT + 1, 31.4) + noise(AT + 1), AT, size=12)
    assert scan(values).findings[-1].index == AT


def test_a_gross_fault_is_caught_at_the_hundredth_reading():
    assert [found.index for found in scan(spiked(noise(120), 99)).findings] == [99]


def test_a_channel_that_leaves_the_others_is_named_though_it_stays_in_its_range():
    values = correlated(np.random.default_rng(0), AT + 100, 4)
    values[AT:, 2] += 1.2
    [change] = changes(scan(values))
    assert change.summary.startswith("c2 parted from the other channels")


def test_sixty_four_channels_stay_quiet_and_name_the_one_at_fault():
    values = correlated(np.random.default_rng(0), AT + 100, Auto().most_channels())
    values[AT, 37] += 15
    *false, spike = scan(values).findings
    assert len(false) <= 2
    assert (spike.index, spike.channel) == (AT, "c37")


def test_a_smaller_budget_raises_fewer_events():
    values = np.random.default_rng(0).standard_t(5, 300_000)
    daily, monthly = (len(scan(values, false_alarm_every=days * 86400).findings) for days in (1, 30))
    assert monthly <= 2 * len(values) / DAY / 30 < daily <= 2 * len(values) / DAY


def working_hours(days, seed=0):
    """Every 10 minutes from a Wednesday: a hump by day, from Monday to Friday."""
    index = np.arange(days * 144)
    return 10 * np.maximum(-np.cos(2 * np.pi * index / 144), 0) * ((index // 144 + 2) % 7 < 5) + noise(len(index), seed)


def test_a_quiet_weekend_is_normal_and_a_quiet_weekday_is_not():
    values = working_hours(44)
    values[42 * 144 : 43 * 144] = noise(144, 1)
    found = [each for each in scan(values, 600).findings if each.index >= 28 * 144]
    assert 42 * 144 <= found[0].index < 42.5 * 144
    assert "is usual at this time" in found[0].summary


def test_the_daily_pattern_follows_the_zones_clocks():
    summer_time = 1_711_846_800  # in Berlin, in 2024
    minutes = np.arange(-14 * DAY, 2 * DAY)
    values = 30 * np.sin(2 * np.pi * (minutes + 60 * (minutes >= DAY // 2)) / DAY) + noise(len(minutes))
    start = summer_time - 60 * (14 * DAY + DAY // 2)

    def after_the_change(timezone):
        return changes(scan(values, start=start, timezone=timezone), since=14 * DAY + DAY // 2 + 30)

    assert after_the_change("UTC")
    assert not after_the_change("Europe/Berlin")


def test_a_cycle_that_is_not_daily_gets_no_daily_profile():
    values = 10 * wave(20 * DAY, 0.37 * DAY) + noise(20 * DAY)
    assert not [found for found in scan(values).findings if "usual at this time" in found.summary]


def test_the_state_of_one_channel_fits_four_kilobytes():
    assert row_size(Auto().allocate(1, 1)) <= 4000


def test_ten_million_readings_leave_the_model_sound():
    rng, detector, block = np.random.default_rng(0), Auto(), 500_000
    state = detector.allocate(1, 2)
    for first in range(0, 20 * block, block):
        values = correlated(rng, block, 2)
        values[-10, 0] += 25 * (first == 19 * block)
        batch = Batch(np.zeros(block, np.int64), START + 60.0 * np.arange(first, first + block), values)
        detector.step(state, batch, scores := Scores.blank(batch))
    assert np.linalg.eigvalsh(state.covariance[0], "L").min() > 0
    products = np.zeros((7, 7))
    products[np.tril_indices(7)] = state.channels["forecast"]["products"][0, 0]
    assert np.linalg.eigvalsh(products, "L").min() > 0
    assert block - 10 in scores.findings["reading"]
    assert len(scores.findings) <= 2 * block / (7 * DAY)
