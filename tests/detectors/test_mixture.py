import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.mixture import GaussianMixture

from detectors import Gaussian, Mixture, Monitor


def modes(seed, length, count=2, channels=1, gap=12.0):
    random = np.random.default_rng(seed)
    which = random.integers(count, size=(length, 1))
    return random.normal(size=(length, channels)) * (1 + which / 4) + gap * which


def weighted_densities(points, weights, means, variances):
    return weights * stats.norm.pdf(points[:, None], means, np.sqrt(variances))


@pytest.mark.parametrize(("channels", "gap"), [(1, 5.0), (3, 3.0)])
def test_the_fit_is_scikit_learns(channels, gap):
    values = modes(1, 600, 2, channels, gap)
    ours = Mixture(components=2).fit(values)
    theirs = GaussianMixture(2, tol=1e-9, reg_covar=0, max_iter=1000, random_state=0).fit(values)
    here, there = np.argsort(ours.means[:, 0]), np.argsort(theirs.means_[:, 0])
    for mine, other in zip(ours, (theirs.weights_, theirs.means_, theirs.covariances_), strict=True):
        np.testing.assert_allclose(mine[here], other[there], atol=0.01)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_it_finds_the_number_of_modes(count):
    assert sum(len(Mixture().fit(modes(seed, 400, count)).weights) == count for seed in range(20)) >= 18


@pytest.mark.parametrize(("gap", "tolerance"), [(30.0, 1e-4), (7.0, 0.1)])
def test_the_divergence_is_near_the_integral(gap, tolerance):
    """The slides compare the fit with what one more step of EM makes of it. Modes far apart make the formula exact."""
    training, detector = modes(2, 100, gap=gap), Mixture(components=2)
    before = [each.ravel() for each in detector.fit(training)]
    grid = np.linspace(-12, gap + 12, 4001)
    for reading in (-5.0, -2.0, 0.3, gap - 1.5, gap + 4):
        values = np.append(training, reading)
        shares = weighted_densities(values, *before)
        shares /= shares.sum(axis=1, keepdims=True)
        counts = shares.sum(axis=0)
        means = values @ shares / counts
        after = counts / len(values), means, ((values[:, None] - means) ** 2 * shares).sum(axis=0) / counts
        p, q = (weighted_densities(grid, *each).sum(axis=1) for each in (before, after))
        integral = integrate.trapezoid(p * np.log(p / q), grid)
        assert detector.assess(training, [reading]).divergence[0] == pytest.approx(integral, rel=tolerance)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_monte_carlo_tail_of_one_mode_is_the_exact_one(channels):
    training = modes(3, 200, 1, channels)
    readings = np.linspace(2, 8, 25)[:, None] * np.ones(channels) / channels**0.5
    exact = Gaussian.assess(training, readings).p_value
    assert exact.min() < 1e-10
    np.testing.assert_allclose(Mixture(components=1).assess(training, readings).p_value, exact, rtol=0.1)


def test_a_coarse_sensors_steps_are_not_modes():
    assert {len(Mixture().fit(modes(seed, 400, 1).round()).weights) for seed in range(20)} == {1}


def test_modes_that_take_turns_keep_their_width():
    values = np.random.default_rng(4).normal(size=1000) + 30 * (np.arange(1000) % 3)
    values[900] = 15
    assert [finding.index for finding in Monitor(Mixture()).scan(values).findings] == [900]


def test_a_new_mode_is_a_change_point_and_then_normal():
    values = np.r_[modes(5, 1000), modes(6, 2000, 3)]
    scan = Monitor(Mixture()).scan(values)
    assert [finding.kind for finding in scan.findings] == ["outlier"] * 5 + ["change_point"]
    assert 1000 <= scan.findings[0].index < scan.findings[-1].index < 1050
    assert not scan.warming_up[1700:].any()
