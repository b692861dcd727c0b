import numpy as np
import pytest
from scipy import integrate, signal, stats

from detectors import Autoregressive, Monitor


def ringing(seed, length):
    return 100 + signal.lfilter([1], [1, -1.5, 0.8], np.random.default_rng(seed).normal(size=length))


def regression(values, order):
    """Return a row [1, lags] for each reading that has lags, and those readings."""
    windows = np.lib.stride_tricks.sliding_window_view(values, order + 1)
    return np.c_[np.ones(len(windows)), windows[:, :-1]], windows[:, -1]


def residual_variance(values, order):
    rows, targets = regression(values, order)
    return np.linalg.lstsq(rows, targets)[1][0] / len(rows)


def corrected_tail(values, order):
    """Test the last reading by least squares on the others, with τ = 1 + leverage."""
    rows, targets = regression(values, order)
    inverse = np.linalg.pinv(rows[:-1])
    freedom = len(rows) - 1 - (order + 1)
    variance = residual_variance(values[:-1], order) * (len(rows) - 1) / freedom
    tau = 1 + np.sum((rows[-1] @ inverse) ** 2)
    return stats.f.sf((targets[-1] - rows[-1] @ inverse @ targets[:-1]) ** 2 / (tau * variance), 1, freedom)


@pytest.mark.parametrize(("order", "count"), [(1, 4), (10, 50), (50, 200), (200, 500)])
def test_p_values_are_those_of_least_squares(order, count):
    values = ringing(order, count + 1)
    novelty = Autoregressive(order=order).assess(values[:-1], values[-1:])
    assert novelty.p_value[0] == pytest.approx(corrected_tail(values, order), rel=1e-6)


@pytest.mark.parametrize("offset", [0.0, 3.0, 20.0])
def test_the_divergence_is_the_integral(offset):
    values = ringing(1, 41)
    values[-1] += offset
    before, after = (stats.norm(0, residual_variance(each, 3) ** 0.5) for each in (values[:-1], values))
    grid = np.linspace(-15, 15, 2001)
    integral = integrate.trapezoid(before.pdf(grid) * (before.logpdf(grid) - after.logpdf(grid)), grid)
    novelty = Autoregressive(order=3).assess(values[:-1], values[-1:])
    assert novelty.divergence[0] == pytest.approx(integral, rel=1e-6)


def test_online_a_reading_is_tested_against_all_before_it():
    values = ringing(2, 300)
    findings = Monitor(Autoregressive(order=4, false_alarm_rate=0.2)).scan(values).findings
    tails = {t: corrected_tail(values[: t + 1], 4) for t in range(39, len(values))}
    expected = {t: tail for t, tail in tails.items() if tail <= 0.2}
    assert {finding.index: finding.p_value for finding in findings} == pytest.approx(expected, rel=1e-6)


def test_a_spike_does_not_spoil_the_forecasts_after_it():
    values = ringing(3, 1000)
    values[[500, 700]] += 12
    assert [finding.index for finding in Monitor(Autoregressive()).scan(values).findings] == [500, 700]


@pytest.mark.parametrize("shape", [lambda t: 1e6 + 0.1 * t, lambda t: np.sin(t / 7)], ids=["ramp", "sine"])
def test_rounding_in_a_series_without_noise_is_no_outlier(shape):
    values = shape(np.arange(2000.0))
    values[1900] += 0.01
    assert [finding.index for finding in Monitor(Autoregressive()).scan(values).findings] == [1900]


def test_a_short_memory_follows_a_quieter_series():
    values = np.random.default_rng(4).normal(size=3000) * np.where(np.arange(3000) < 1000, 10, 1)
    values[2900] = 10
    assert [finding.index for finding in Monitor(Autoregressive(memory=200)).scan(values).findings] == [2900]
    assert not Monitor(Autoregressive()).scan(values).findings
