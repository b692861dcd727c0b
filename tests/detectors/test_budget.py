import math

import numpy as np
import pytest

from detectors.core.budget import CLOCK, HIGHEST_RATE, alarm_rate, evp_of, tick
from detectors.core.scores import EVENT_EVP

STEADY = 1.7e9 + 10.0 * np.arange(2000)


def intervals(times):
    clock = np.zeros(1, CLOCK).view(np.recarray)[0]
    return np.array([tick(clock, time) or clock.interval for time in times])


@pytest.mark.parametrize("where", [13, 28, 29, 500, 508, 1500])
def test_a_gap_or_a_wrong_timestamp_never_moves_the_interval(where):
    index = np.arange(len(STEADY))
    for shift in (86400 * (index >= where), -86400 * (index >= where), 1e9 * (index == where), -1e9 * (index == where)):
        assert set(intervals(STEADY + shift)[4:]) == {10}


def test_readings_that_share_a_time_or_come_at_random_count_by_their_mean():
    assert intervals(np.repeat(STEADY[:40], 50))[-1] == pytest.approx(0.2)
    assert intervals(np.random.default_rng(0).exponential(10, 2000).cumsum())[-1] == pytest.approx(10, rel=0.1)


def test_a_new_interval_is_adopted():
    assert intervals(np.concatenate([STEADY, STEADY[-1] + np.arange(1100)]))[-1] == 1


def test_the_rate_is_the_interval_over_the_budget_and_is_capped():
    clock = np.zeros(1, CLOCK).view(np.recarray)[0]
    assert alarm_rate(clock, 1e6) == 1e-6
    clock.interval = 60
    assert alarm_rate(clock, 6e6) == 1e-5
    assert alarm_rate(clock, 600) == HIGHEST_RATE


@pytest.mark.parametrize("rate", [1e-15, 1e-6, HIGHEST_RATE, 0.05])
def test_the_evp_reaches_an_event_exactly_at_the_rate(rate):
    assert evp_of(rate, rate) >= EVENT_EVP > evp_of(math.nextafter(rate, 1), rate)
    assert (evp_of(0.0, rate), evp_of(1.0, rate)) == (1, pytest.approx(0, abs=1e-15))


def test_the_evp_is_the_chance_that_no_reading_of_a_run_is_as_extreme():
    assert evp_of(0.01, 0.002) == pytest.approx(0.99 ** (math.log(0.95) / math.log(0.998)))
