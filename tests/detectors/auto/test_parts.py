"""Each part of `auto` by itself."""

import numpy as np
import pytest
from scipy import stats

from detectors.auto import constants, dwell, filling, habit, history, noise, quantisation, regimes, season, tail
from detectors.auto.statistics import TRAITS, Statistic
from tests.detectors.auto import oracle


def blank(dtype):
    return np.zeros(1, dtype).view(np.recarray)[0]


def test_the_budgets_shares_sum_to_one():
    assert TRAITS["share"].sum() == pytest.approx(1)


@pytest.mark.parametrize("degrees", [10, 30, 300])
def test_the_floors_quantile_is_students(degrees):
    found = tail.student_quantile(tail.normal_quantile_squared(1e-5), degrees)
    assert found == pytest.approx(stats.t.isf(1e-5, degrees), rel=0.02)


def test_a_limit_is_the_predictive_quantile_of_the_highest_peaks():
    gauge, learned, traits = blank(tail.GAUGE), blank(tail.TAIL), TRAITS[Statistic.JUMP_UP]
    blocks = np.random.default_rng(1).lognormal(0, 1.5, (126, 4))  # far from Gaussian, so no peak is imagined
    for block in blocks:
        gauge.peak, gauge.squares = max(block.max(), 0), (block**2).sum()
        tail.close_block(gauge, learned, 4, 1e6)
    tail.set_limit(
        gauge,
        learned,
        traits,
        tail.Terms(rate=4e-3, horizon=1e6, memory=1.0, range_ratio=1.0, mirrored=0.0, is_habit=True),
    )
    peaks = np.sort(blocks[:-1].max(axis=1))[::-1][: constants.PEAKS + 1]  # the last block still waits
    assert learned.peaks == pytest.approx(peaks)
    limit = oracle.predictive_limit(peaks, traits["lightness"] * learned.rms, 4e-3 * blocks.size)
    assert 1 / gauge.sensitivity == pytest.approx(limit, rel=1e-5)


def test_the_history_gives_back_its_readings_and_finds_a_step_in_them():
    ring, values, times = blank(history.HISTORY), np.zeros(history.KEPT), np.zeros(history.KEPT)
    readings = 1e9 + np.random.default_rng(0).standard_normal(100) + 6 * (np.arange(100) >= 90)
    for index, value in enumerate(readings):
        history.record(ring, value, 60.0 * index, 1.0)
    assert history.recall(ring, 1.0, values, times) == history.KEPT
    assert values == pytest.approx(readings[: -history.KEPT - 1 : -1], abs=1e-4)
    length, before, after = history.scan_level(values, 1e9, 0.0)
    assert (times[length - 1], after - before) == (60 * 90, pytest.approx(6, abs=1))


def test_a_weekly_correction_keeps_three_digits():
    numbers = np.float32([1e-30, -0.37, 1234.5, 1e30])
    assert (season.halved(numbers.view(np.uint32)) << 16).view(np.float32) == pytest.approx(numbers, rel=0.004)


@pytest.mark.parametrize(("growth", "scaling"), [(0.0, 1.0), (0.8, 1.8)])
def test_noise_is_taken_to_grow_with_the_level_only_if_it_does(growth, scaling):
    learned, rng = blank(noise.NOISE), np.random.default_rng(0)
    for count, level in enumerate(rng.uniform(-1, 1, 3000), 1):
        noise.regress_on_level(learned, (1 + growth * level) * rng.standard_normal(), level, count)
    noise.solve_slope(learned, 3000)
    assert noise.scaling_at(learned, 1.0, 0.0) == pytest.approx(scaling, abs=0.15 * growth)


@pytest.mark.parametrize(
    ("values", "real"),
    [
        (np.interp(np.arange(2000), 10 * np.arange(201), np.random.default_rng(0).standard_normal(201)), 0.1),
        (np.repeat(np.random.default_rng(0).standard_normal(200), 10), 0.1),
        (np.random.default_rng(0).standard_normal(2000), 1.0),
        (np.arange(2000) + 0.01 * np.random.default_rng(0).standard_normal(2000), 1.0),
        (0.001 * np.random.default_rng(0).poisson(0.05, 2000), 1.0),
    ],
    ids=["interpolated", "held", "noisy", "climbing", "coarse"],
)
def test_only_filled_in_readings_are_left_out(values, real):
    learned, steps = blank(filling.FILLING), np.diff(values)
    skipped = [filling.is_filled_in(learned, step, np.abs(steps[steps != 0]).min()) for step in steps]
    assert 1 - np.mean(skipped[1000:]) == pytest.approx(real, abs=0.01)


@pytest.mark.parametrize(("age", "limit"), [(1000, 4 * 300), (100_000, 4 * 10)])
def test_a_rest_is_learned_whole_only_if_it_is_much_of_the_series_life(age, limit):
    learned = blank(quantisation.QUANTISATION)
    learned.repeats, learned.stuck = 300, 1
    for value in (5.0, 0.0, 0.0):
        quantisation.count_repeats(learned, value, 0.0, age, 1e9)
    assert quantisation.stuck_limit(learned) == pytest.approx(limit)


def spells(lengths, age=1e6):
    learned = blank(dwell.DWELL)
    for length in lengths:
        dwell.learn_spell(learned, float(length), age, 1e9)
    return learned


def test_a_spell_is_overdue_sooner_on_a_regular_machine():
    regular, erratic = spells([100] * 10), spells([30, 100] * 5)
    assert (regular.overdue, erratic.overdue) == pytest.approx((131, 201))
    assert [lasted for lasted in range(500) if dwell.falls_overdue(erratic, lasted, 1)] == [201]
    assert spells([100] * 3).overdue == 0


def test_an_overdue_spell_is_overdue_the_next_time_too():
    assert spells([100] * 10 + [5000]).overdue < 300
    assert spells([100] * 10 + [5000], age=10_000).overdue > 5000


def test_a_short_spell_is_news_only_on_a_regular_machine():
    assert dwell.is_cut_short(spells([90, 110] * 5), 2.0)
    assert not dwell.is_cut_short(spells([10, 110] * 5), 2.0)


def test_shorter_spells_change_the_pace():
    usual = np.random.default_rng(0).uniform(40, 60, 100).tolist()
    assert not dwell.has_changed_pace(spells(usual))
    assert dwell.has_changed_pace(spells(usual + [17] * 8))


@pytest.mark.parametrize(("first", "on_probation"), [(3000, True), (100, False)])
def test_gross_outliers_are_a_fault_only_if_a_calm_came_before_them(first, on_probation):
    learned = blank(habit.HABIT)
    for reading in range(first, first + 800, 100):
        habit.count_gross(learned, reading, 1e9)
        habit.count_alarm(learned, 0.7, reading)
    assert habit.is_on_probation(learned, reading) == on_probation != habit.alarms_are_habit(learned, reading)


def test_a_reading_belongs_to_the_narrowest_regime_that_holds_it():
    known = np.zeros(constants.REGIMES, regimes.REGIME)
    regimes.start_regime(known[0], 100.0, 30.0, 1.0, 1000.0)
    regimes.start_regime(known[2], 0.0, 1.0, 1.0, 1000.0)
    assert [regimes.holder_of(known, value, 0.0) for value in (1.0, 20.0, 400.0)] == [2, 0, -1]
