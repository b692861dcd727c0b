import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from detectors.health.baseline import fit_baseline
from detectors.health.excess import excess_of, set_limits
from detectors.health.state import BLOCKS, CHANNEL, GAUGE


def gauge_for(channels, overlap=0.0):
    """Each statistic gets a chance of 1 in 10,000."""
    gauges = np.zeros(1, GAUGE)
    gauges["block_seconds"], gauges["varied"], gauges["overlap"] = 8.0, channels, overlap
    set_limits(gauges[0], 1e4)
    return gauges[0]


def channels_at(levels, freedom):
    channels = np.zeros(len(levels), CHANNEL)
    channels["level"], channels["freedom"] = levels, freedom
    channels["spread"] = channels["block_spread"] = channels["matters"] = 1
    return channels


@pytest.mark.parametrize("count", [1, 4, 20])
def test_the_limits_of_independent_channels_are_those_of_chi_square(count):
    gauge = gauge_for(count)
    assert gauge["one_limit"] == pytest.approx(stats.chi2.isf(1e-4 / count, 1))
    assert 1 <= gauge["sum_limit"] / stats.chi2.isf(1e-4, count) < 1.08


def test_identical_channels_count_as_one():
    assert gauge_for(8, overlap=8 * 7)["sum_limit"] == pytest.approx(8 * gauge_for(1)["sum_limit"])


@pytest.mark.parametrize("freedom", [5, 30])
def test_one_channels_excess_is_its_multiple_of_students_limit(freedom):
    level = 3 * stats.t.isf(0.5e-4, freedom)
    assert excess_of(gauge_for(1), channels_at([level], freedom)) == pytest.approx(3, rel=0.06)


def test_a_small_move_counts_if_many_channels_share_it():
    gauge = gauge_for(16)
    assert excess_of(gauge, channels_at([2.0] + [0] * 15, 30)) < 0.5
    assert 1 < excess_of(gauge, channels_at([2.0] * 16, 30)) < 1.3
    assert excess_of(gauge, channels_at([20.0] * 16, 30)) == pytest.approx(
        10 * excess_of(gauge, channels_at([2.0] * 16, 30)), rel=0.03
    )


@pytest.mark.parametrize("memory", [0, 0.5, 0.8])
def test_the_levels_spread_is_that_of_a_smoothed_autoregression(memory):
    rng, channels, spreads = np.random.default_rng(0), np.zeros(1, CHANNEL), []
    for _ in range(200):
        blocks = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(200))[-BLOCKS:]
        channels["blocks"] = blocks + np.arange(BLOCKS)
        channels["blocks"][0, 40] = np.nan
        fit_baseline(channels[0], BLOCKS, 0.0, True, np.zeros(BLOCKS))
        spreads.append(channels["spread"][0])
    smoothed, centre = (1 + 0.9 * memory) / (1 - 0.9 * memory) / 19, (1 + memory) / (1 - memory) / BLOCKS
    assert np.median(spreads) == pytest.approx(np.sqrt(smoothed + centre), rel=0.15)
