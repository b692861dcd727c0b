"""The online machines against scikit-learn's, and both forms against the paper's rule written out plainly."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.svm import OneClassSVM

from detectors import Monitor, Svm
from detectors.core.scores import Batch, Scores

spaces = pytest.mark.parametrize("projected", [True, False])
WINDOW = 300


def sinusoid(length, seed=0):
    return np.sin(np.arange(length) / 5) + np.random.default_rng(seed).normal(0, 0.1, length)


def embed(values, dimension, projected):
    """Equations 5 and 7."""
    vectors = sliding_window_view(values, dimension)
    return vectors @ (np.eye(dimension) - 1 / dimension) if projected else vectors


def agreed(values, training, detector, slack):
    """Return the points that lie, at every dimension, in a vector whose decision value is below −slack."""
    novel = np.ones(len(values), bool)
    for dimension in detector.dimensions:
        machine = OneClassSVM(nu=detector.nu, gamma=detector.gamma, tol=1e-8)
        machine.fit(embed(training, dimension, detector.projected))
        marked = np.zeros(len(values), bool)
        for start in np.flatnonzero(machine.decision_function(embed(values, dimension, detector.projected)) < -slack):
            marked[start : start + dimension] = True
        novel &= marked
    return novel


def one_by_one(detector, values):
    """Yield the state after each reading."""
    state = detector.allocate(1, 1)
    for time, value in enumerate(values):
        batch = Batch(np.zeros(1, np.int64), np.full(1, float(time)), np.full((1, 1), value))
        detector.step(state, batch, Scores.blank(batch))
        yield state


@spaces
@pytest.mark.parametrize(("dimension", "nu", "gamma"), [(3, 0.02, 0.1), (19, 0.02, 0.1), (7, 0.2, 2.0)])
def test_the_decision_function_is_scikit_learns(projected, dimension, nu, gamma):
    values = 50 + sinusoid(1200)
    values[1000:1020] += np.random.default_rng(1).normal(0, 0.5, 20)
    ours = np.empty(len(values))
    detector = Svm(dimensions=(dimension,), projected=projected, nu=nu, gamma=gamma)
    for at, state in enumerate(one_by_one(detector, values)):
        rho, mark = state.machines["rho"].item(), state.marks[0, 0, 0, (at + 1) % dimension]
        ours[at] = rho * np.expm1(-mark / (2 * dimension))

    training = embed(values[:WINDOW], dimension, projected)
    machine = OneClassSVM(nu=nu, gamma=gamma, tol=1e-8).fit(training)
    theirs = machine.decision_function(embed(values, dimension, projected)) / (nu * len(training))  # so that Σ α = 1
    assert theirs[-400:].min() < -0.01
    np.testing.assert_allclose(ours[-400:], theirs[-400:], rtol=0, atol=1e-3)


@spaces
def test_given_nu_every_point_that_all_dimensions_mark_is_flagged(projected):
    values = sinusoid(2200)
    values[1800:1820] += np.random.default_rng(1).normal(0, 0.5, 20)
    detector = Svm(projected=projected, nu=0.02, gamma=0.1)
    flagged = Monitor(detector).scan(values).evp[1218:] >= 0.949  # a point's verdict comes 18 readings after it
    # A near miss has an EVP of 0.949 too, hence the wider slack inside the boundary.
    surely, possibly = (agreed(values, values[:WINDOW], detector, slack)[1200:-18] for slack in (0.003, -0.025))
    assert surely[600:620].any()
    assert possibly.mean() < 0.2
    assert (surely <= flagged).all()
    assert (flagged <= possibly).all()


@spaces
def test_the_whole_series_form_follows_the_paper(projected):
    values = sinusoid(1200)
    values[600:620] += np.random.default_rng(1).normal(0, 0.5, 20)
    detector = Svm(projected=projected, nu=0.02, gamma=0.1)
    novel = detector.novel_points(values)
    assert novel[600:620].any()
    np.testing.assert_array_equal(novel, agreed(values, values, detector, 1e-5))


def test_the_whole_series_form_bears_gaps_and_flat_series():
    values = sinusoid(1200)
    values[600:604] += [1, -1, 1, -1]
    values[100] = np.nan
    novel = Svm().novel_points(values)
    assert novel[600:604].all()
    assert not novel[100]
    assert not Svm().novel_points(np.full(100, 0.1)).any()
    with pytest.raises(ValueError, match="at least 19"):
        Svm().novel_points(values[:18])


def test_projection_ignores_a_slow_drift():
    values = sinusoid(2200) + np.maximum(np.arange(2200) - 1500, 0) / 100
    assert not Monitor(Svm()).scan(values).findings
    assert Monitor(Svm(projected=False)).scan(values).findings


def test_one_event_covers_a_run_and_says_where_it_began():
    values = sinusoid(2200)
    values[1500:1560] += np.random.default_rng(1).normal(0, 2, 60)
    [finding] = Monitor(Svm()).scan(values).findings
    assert finding.index - finding.onset == 18
    assert abs(finding.onset - 1500) <= 3


def test_a_refit_accepts_a_new_shape():
    values = sinusoid(4000)
    values[1500:] += 2 * np.sin(2 * np.arange(2500))
    flagged = np.flatnonzero(Monitor(Svm()).scan(values).evp >= 0.949)
    assert 1500 < flagged[0] < 1530
    assert 2300 < flagged[-1] < 3000


def test_a_reading_pays_for_three_steps_of_one_fit_at_most():
    states = one_by_one(Svm(refit_every=1), sinusoid(2000))
    steps, unfitted, rounds = np.array([state.channels[["steps", "unfitted", "rounds"]].item() for state in states]).T
    assert np.diff(steps).max() == 3
    assert np.diff(unfitted).min() == -1
    assert rounds[-1] >= 3


@pytest.mark.parametrize("every", [500, 2500])
def test_the_budget_sets_the_rate_of_incidents(every):
    series = (sinusoid(25_000, seed) for seed in range(5))
    incidents = sum(len(Monitor(Svm(false_alarm_every=every)).scan(values).findings) for values in series)
    assert 0.5 < incidents / (125_000 / every) < 1.5


@pytest.mark.parametrize(
    "settings", [{"dimensions": ()}, {"dimensions": (1,)}, {"nu": 1}, {"gamma": 0}, {"window": 30}, {"window": 9000}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Svm(**settings)
