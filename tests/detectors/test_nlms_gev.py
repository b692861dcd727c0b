"""The GEV densities and their fits, against scipy, whose shape has the opposite sign."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import genextreme

from detectors import Monitor, NlmsGev
from detectors.core.compiled import kernel
from detectors.core.scores import Batch, Scores
from detectors.nlms.filter import CONVERGED
from detectors.nlms_gev.gev import GEV, OUTSIDE, bin_of, fit, log_density
from tests.support.nlms import RELATION, plant, reference

PUBLISHED = RELATION | {"standardise": False}


@kernel
def fit_to(gevs, sample):
    for size in sample:
        gevs[0].histogram[bin_of(size)] += 1
    fit(gevs[0])


def as_scipy(gev):
    return genextreme(-gev["shape"], gev["location"], gev["scale"])


def likeliest(sample):
    return genextreme(*genextreme.fit(sample, -0.2, loc=np.median(sample), scale=sample.std()))


def feed(detector, state, table):
    batch = Batch(np.zeros(len(table), np.int64), np.zeros(len(table)), np.ascontiguousarray(table))
    detector.step(state, batch, Scores.blank(batch))


@pytest.mark.parametrize("shape", [-0.4, 0.0, 1e-5, 0.3, 1.5])
def test_the_density_is_scipys_and_never_nan(shape):
    gev = SimpleNamespace(location=3.0, scale=0.7, shape=shape, log_scale=np.log(0.7))
    sizes = np.r_[np.linspace(0, 12, 200), 1e30]
    expected = np.maximum(as_scipy(vars(gev)).logpdf(sizes), OUTSIDE)
    np.testing.assert_allclose([log_density(gev, size) for size in sizes], expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3, 1.0])
@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_a_fit_is_nearly_as_likely_as_scipys(shape, unit):
    sample = np.abs(genextreme.rvs(-shape, 2 - shape, 1, size=3000, random_state=0))
    gevs = np.zeros(1, GEV)
    fit_to(gevs, unit * sample)
    ours, theirs = as_scipy(gevs[0]), likeliest(sample)
    quantiles = [0.1, 0.5, 0.9, 0.99]
    np.testing.assert_allclose(ours.ppf(quantiles) / unit, theirs.ppf(quantiles), rtol=0.05)
    assert ours.args[0] == pytest.approx(theirs.args[0], abs=0.03)


@pytest.mark.parametrize("window", [500, "all"])
def test_the_joint_density_is_scipys_fit_to_padasips_increments(window):
    table = plant(3001)
    table[2000:, 0] += np.random.default_rng(1).normal(0, 0.5, 1001)  # so that the two windows differ
    increments = np.abs(np.diff(reference(table, 0)[1], axis=0))
    ours = NlmsGev(**PUBLISHED, window=window, refit_every=1).log_density(table)
    for at in (1500, 2600, 2999):
        past = increments[CONVERGED if window == "all" else at - window : at]
        theirs = sum(likeliest(past[:, i]).logpdf(increments[at, i]) for i in range(2))
        assert ours[at] == pytest.approx(theirs, abs=0.05)


def test_zeta_replaces_the_budget():
    table = plant(6000)
    flagged = np.flatnonzero(NlmsGev(**PUBLISHED).log_density(table)[400:] <= np.log(5)) + 400
    for budget in (1.0, 1e9):
        evp = Monitor(NlmsGev(**PUBLISHED, zeta=5, false_alarm_every=budget)).scan(table).evp
        assert (np.flatnonzero(evp[400:] >= 0.949) + 400).tolist() == flagged.tolist() != []


def test_a_reading_pays_for_one_fit_at_most():
    detector = NlmsGev(lags=8)
    state, fits = detector.allocate(1, 1), []
    for reading in np.random.default_rng(0).normal(size=(1000, 1, 1)):
        before = state.summaries["scale"].copy()
        feed(detector, state, reading)
        fits.append((state.summaries["scale"] != before).sum())
    assert max(fits) == 1
    assert sum(fits) >= 9 * 4
