import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

from benchmarks.papers.hmm_regimes import closes, in_hmmlearn
from detectors import Hmm, Monitor


def regimes(seed, length, count=2, channels=1, gap=4.0, stay=50):
    """Return readings whose regime moves on every `stay` of them."""
    which = np.arange(length)[:, None] // stay % count
    return np.random.default_rng(seed).normal(size=(length, channels)) * (1 + which / 4) + gap * which


def changes(detector, values):
    findings = Monitor(detector, values.shape[1]).scan(values).findings
    assert {finding.kind for finding in findings} <= {"change_point"}
    return findings


@pytest.mark.parametrize(("count", "channels", "gap"), [(2, 1, 2.5), (3, 2, 3.0)])
def test_baum_welch_ends_where_hmmlearns_does(count, channels, gap):
    values = regimes(1, 900, count, channels, gap)
    ours = Hmm(states=count).fit(values)
    theirs = GaussianHMM(count, "full", n_iter=200, tol=1e-6, init_params="c", params="tmc")
    theirs.means_ = gap * np.arange(count)[:, None] * np.ones(channels)
    theirs.startprob_ = np.full(count, 1 / count)
    theirs.transmat_ = 0.1 / count + 0.9 * np.eye(count)
    theirs.fit(values)
    np.testing.assert_allclose(ours.means, theirs.means_, atol=0.005)
    np.testing.assert_allclose(ours.covariances, theirs.covars_, atol=0.005)
    np.testing.assert_allclose(ours.transitions, theirs.transmat_, atol=0.001)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_forward_filter_is_hmmlearns(channels):
    values = regimes(2, 300, 3, channels, gap=2.0)
    ours = Hmm(states=3).fit(values)
    theirs = in_hmmlearn(ours)
    assert ours.log_likelihood == pytest.approx(theirs.score(values), rel=1e-10)
    for t in range(0, 300, 7):
        np.testing.assert_allclose(ours.beliefs[t], theirs.predict_proba(values[: t + 1])[-1], atol=1e-9)


@pytest.mark.usefixtures("data_dir")
def test_ibm_reaches_the_best_of_hmmlearns_starts():
    prices = closes()[:, None]
    starts = (GaussianHMM(3, n_iter=100, random_state=seed).fit(prices) for seed in range(5))
    best = max(model.score(prices) for model in starts)
    # hmmlearn also fits the first state, which gains it ln 3.
    assert Hmm(states=3).fit(prices).log_likelihood + np.log(3) == pytest.approx(best, abs=0.1)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_cross_validation_finds_the_number_of_regimes(count):
    assert sum(len(Hmm().fit(regimes(seed, 400, count, gap=6, stay=25)).means) == count for seed in range(20)) >= 18


def test_the_published_rule_reports_each_change_of_the_most_likely_state():
    values = regimes(3, 2000, gap=2.5)
    model = in_hmmlearn(Hmm(states=2).fit(values[:400]))
    leaders = [model.predict_proba(values[max(t - 200, 800) : t + 1])[-1].argmax() for t in range(819, 1300)]
    found = changes(Hmm(states=2, min_stay=1, confirm=False), values[:1300])
    assert len(found) >= 9
    assert [finding.index for finding in found] == (820 + np.flatnonzero(np.diff(leaders))).tolist()


@pytest.mark.parametrize("channels", [1, 3])
def test_every_change_is_reported_once_with_its_onset_across_refits(channels):
    found = changes(Hmm(refit_every=800), regimes(4, 5000, 3, channels, gap=6))
    np.testing.assert_allclose([finding.onset for finding in found], np.arange(850, 5000, 50), atol=2)


def test_a_refit_follows_regimes_that_drift():
    values = regimes(5, 20_000, gap=12) + np.linspace(0, 8, 20_000)[:, None]
    assert len(changes(Hmm(states=2, refit_every=800), values)) == len(range(850, 20_000, 50))
    stale = Monitor(Hmm(states=2, refit_every=10**6)).scan(values)
    assert "outlier" in {finding.kind for finding in stale.findings}


def test_a_regime_that_is_absent_for_many_refits_is_not_forgotten():
    values = np.r_[regimes(8, 800, gap=12), regimes(9, 8050, 1), regimes(10, 50, 1) + 12]
    assert [finding.onset for finding in changes(Hmm(refit_every=800), values)] == [8850]


@pytest.mark.parametrize(("min_stay", "reported"), [(1, 2), (3, 0)])
def test_a_minimum_stay_hides_flicker(min_stay, reported):
    values = np.r_[regimes(6, 800, gap=12), regimes(7, 200, 1)]
    values[900:902] += 12
    assert len(changes(Hmm(min_stay=min_stay), values)) == reported


@pytest.mark.parametrize("seed", range(10))
def test_regimes_that_differ_in_spread_alone_are_found(seed):
    values = np.random.default_rng(seed).normal(size=(1000, 1)) * 8.0 ** (np.arange(1000)[:, None] // 100 % 2)
    [finding] = changes(Hmm(), values)
    assert 900 <= finding.index < 915
    assert "became noisier" in finding.summary
