import numpy as np
import pytest
from scipy import integrate, stats

from detectors import Gaussian, Monitor
from detectors.f_distribution import ratio_limit, ratio_tail


def correlated(seed, length, channels):
    return 5 + np.random.default_rng(seed).normal(size=(length, channels)) @ np.triu(np.ones((channels, channels)))


def fitted(values):
    return stats.multivariate_normal(values.mean(axis=0), np.cov(values.T, bias=True))


def exact_tail(training, reading):
    count, channels = training.shape
    deviation = reading - training.mean(axis=0)
    square = deviation @ np.linalg.solve(fitted(training).cov, deviation)
    return stats.f.sf(square * (count - channels) / (channels * (count + 1)), channels, count - channels)


@pytest.mark.parametrize("degrees", [1.0, 2.0, 3.0, 32.0])
def test_the_f_distribution_is_scipys(degrees):
    for freedom in (1.0, 2.5, 30.0, 1e3, 1e6):
        for tail in (0.5, 0.1, 1e-3, 1e-9, 1e-15):
            ratio = ratio_limit(tail, degrees, freedom)
            assert stats.f.sf(ratio * freedom / degrees, degrees, freedom) == pytest.approx(tail, rel=1e-7, abs=0)
        for statistic in (0.0, 1e-6, 0.3, 1.0, 2.0, 5.0, 30.0):
            tail = ratio_tail(statistic * degrees / freedom, degrees, freedom)
            assert tail == pytest.approx(stats.f.sf(statistic, degrees, freedom), rel=1e-7, abs=0)


def test_the_f_tail_keeps_four_digits_after_a_billion_readings():
    assert ratio_tail(25 / 1e9, 1.0, 1e9) == pytest.approx(stats.chi2.sf(25, 1), rel=1e-4)


@pytest.mark.parametrize(("count", "channels"), [(2, 1), (5, 1), (4, 3), (200, 3)])
def test_p_values_are_those_of_the_f_test(count, channels):
    training, readings = correlated(1, count, channels), 2 * correlated(2, 20, channels) - 5
    expected = [exact_tail(training, reading) for reading in readings]
    np.testing.assert_allclose(Gaussian.assess(training, readings).p_value, expected, rtol=1e-7)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(("count", "offset"), [(5, 0.5), (5, 9.0), (50, 3.0)])
def test_the_divergence_is_the_integral(channels, count, offset):
    training = correlated(3, count, channels)
    reading = training[:1] + offset
    before, after = fitted(training), fitted(np.r_[training, reading])
    axes = [mean + np.linspace(-9, 9, 301) * spread for mean, spread in zip(before.mean, training.std(0), strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    integral = before.pdf(grid) * (before.logpdf(grid) - after.logpdf(grid))
    for axis in reversed(axes):
        integral = integrate.trapezoid(integral, axis)
    assert Gaussian.assess(training, reading).divergence[0] == pytest.approx(integral, rel=1e-6)


@pytest.mark.parametrize("window", [None, 40])
def test_online_a_reading_is_tested_against_its_window(window):
    values = correlated(4, 400, 3)
    findings = Monitor(Gaussian(window=window, false_alarm_rate=0.2), 3).scan(values).findings
    tails = {t: exact_tail(values[max(t - (window or t), 0) : t], values[t]) for t in range(30, len(values))}
    expected = {t: tail for t, tail in tails.items() if tail <= 0.2}
    assert {finding.index: finding.p_value for finding in findings} == pytest.approx(expected, rel=1e-7)


def test_the_band_is_where_outliers_begin():
    values = correlated(5, 3000, 1)
    scan = Monitor(Gaussian(false_alarm_rate=0.05)).scan(values)
    outside = np.flatnonzero((values < scan.low) | (values > scan.high))
    assert len(outside) > 100
    assert [finding.index for finding in scan.findings] == outside.tolist()


def test_a_broken_correlation_is_an_outlier():
    values = np.random.default_rng(6).normal(size=(300, 2)) @ [[1, 1], [0, 0.05]]
    values[250] = 1, -1
    [finding] = Monitor(Gaussian(), 2).scan(values).findings
    assert (finding.index, finding.kind) == (250, "outlier")


@pytest.mark.parametrize(
    ("training", "readings", "cause"),
    [
        ([1.0], [1.0], "training needs at least 2 readings"),
        ([1.0, np.nan, 2.0], [1.0], "training must hold only finite"),
        ([1.0, 2.0, 3.0], [[1.0, 2.0]], "readings must have a row per reading and 1 columns"),
    ],
)
def test_bad_data_gets_an_error_that_names_it(training, readings, cause):
    with pytest.raises(ValueError, match=cause):
        Gaussian.assess(training, readings)
