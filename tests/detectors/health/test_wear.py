from datetime import timedelta

import numpy as np
import pytest

from benchmarks.machines.simulated import HEALTHY, REFERENCES, coverage, incidents_a_week
from detectors import Machine

DAY = 1440


def scan(values, reference=500, modes=None, running=None, **settings):
    machine = Machine(["value"], reference=reference, **settings)
    return machine.scan(values, 60.0 * np.arange(len(values)), modes=modes, running=running)


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def spells(runs, rests):
    lengths = np.column_stack([runs, rests]).ravel()
    return np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)


def cycle_findings(running, reference=timedelta(days=3)):
    return scan(70 + noise(len(running)), reference, running=running).findings


@pytest.mark.parametrize("reference", REFERENCES, ids=str)
@pytest.mark.parametrize("kind", HEALTHY)
def test_healthy_machines_keep_the_budget(kind, reference):
    """Wear has half of it. Lapses may take the whole where half an hour was all that the context had to go on."""
    allowed = 1 if (kind, reference) == ("two loads, curved", 30) else 0.5
    assert incidents_a_week(HEALTHY[kind], reference, machines=3, seed=1) <= allowed


@pytest.mark.parametrize("growth", ["linear", "exponential"])
def test_the_80_percent_range_holds_the_truth_in_70_to_90_percent_of_runs(growth):
    assert 0.7 <= coverage(growth, runs=150, seed=1)["all"].held <= 0.9


def test_a_step_that_then_holds_gives_no_time_to_limit():
    machine = Machine(["value"], reference=500, high={"value": 50})
    machine.scan(noise(6000) + 5 * (np.arange(6000) >= 1000))
    assert (machine.time_to_limit.limit, machine.time_to_limit.seconds) == (50, None)


def test_a_low_limit_mirrors_a_high_one():
    values = noise(2000) + np.maximum(np.arange(2000) - 800, 0) / 100
    rising, falling = scan(values, high={"value": 30}).findings[-1], scan(-values, low={"value": -30}).findings[-1]
    assert falling.time_to_limit.seconds == pytest.approx(rising.time_to_limit.seconds, rel=0.01)
    assert scan(values, low={"value": -30}).findings[-1].time_to_limit is None


def test_a_trailing_reference_accepts_a_slow_drift_but_not_a_lasting_step():
    drift = noise(20_000) + np.arange(20_000) / 2000
    assert scan(drift).findings
    assert not scan(drift, trailing=True).findings
    stepped = scan(noise(20_000) + 5 * (np.arange(20_000) >= 5000), trailing=True)
    assert {each.kind for each in stepped.findings} == {"wear"}
    assert stepped.health[-1] < 0.5


def test_spikes_and_a_glitch_at_boot_are_no_wear_and_hide_none():
    values = noise(2000) + 4 * (np.arange(2000) >= 1500)
    values[[0, 20, 300, 700, 900]] = 1e100, 1e6, -1e6, 1e9, 65535
    assert 1500 <= scan(values, 100).findings[0].index < 1530


def test_each_mode_has_its_own_mean_and_a_late_one_hides_no_wear():
    at = np.arange(6000)
    modes = np.where(at < 4000, at // 70 % 2, 2)
    healthy = np.array([10, 500, 90])[modes] + np.array([1, 3, 1])[modes] * noise(6000)
    assert not scan(healthy, 1000, modes).findings
    worn = scan(healthy + 6 * (at >= 2000), 1000, modes)
    assert {each.kind for each in worn.findings} == {"wear"}
    assert worn.health[-1] < 0.7


def test_a_stop_in_good_wind_is_found_within_a_few_readings_despite_stops_in_the_reference():
    wind = 10 + 2 * noise(5000, 1)
    power = 200 * wind + 30 * noise(5000)
    power[500:600] = power[1200:1350] = power[4000:4010] = 0
    began, ended = Machine(["wind", "power"], context=["wind"], reference=3000).scan(np.c_[wind, power]).findings[::2]
    assert (began.index, began.channels, ended.kind) == (4003, ("power",), "cleared")
    assert began.summary.startswith("health is 0.85: power is at 0 where its context implies")


@pytest.mark.parametrize(
    ("runs", "rests", "within", "words"),
    [
        ([900], [1], 100, "it has been running for"),
        ([20], [900], 200, "it has been stopped for"),
        ([7] * 40, [13] * 40, 300, "starts a day went from"),
    ],
)
def test_faults_of_the_cycle(runs, rests, within, words):
    rng = np.random.default_rng(0)
    healthy = spells(rng.integers(17, 24, 200), rng.integers(32, 48, 200))
    first = cycle_findings(np.r_[healthy, spells(runs, rests)])[0]
    assert 0 < first.index - len(healthy) < within
    assert words in first.summary


@pytest.mark.parametrize("cycling", [False, True])
def test_weekends_stay_quiet_though_the_reference_ends_before_the_first(cycling):
    day, minute = np.divmod(np.arange(60 * DAY), DAY)
    assert not cycle_findings((minute >= 360) & (minute < 1080) & (day % 7 < 5) & (minute % 30 < 30 - 20 * cycling))


def test_a_gap_in_the_readings_is_no_long_rest():
    running = spells([20] * 200, [40] * 200)
    times = 60.0 * np.arange(len(running)) + 86400 * (np.arange(len(running)) >= 9030)
    assert not Machine(["value"], reference=1000).scan(noise(len(running)), times, running=running).findings
