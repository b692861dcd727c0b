"""The NLMS filter and learning entropy, against padasip, and what both detectors on that filter promise."""

import numpy as np
import padasip
import pytest

from detectors import LearningEntropy, Monitor, NlmsGev
from tests.support.nlms import RELATION, plant, reference

both = pytest.mark.parametrize("kind", [NlmsGev, LearningEntropy])


@both
@pytest.mark.parametrize(("inputs", "lags"), [(2, 0), (0, 4), (2, 2)])
def test_the_forecasts_are_padasips(kind, inputs, lags):
    table = plant(800)[:, : 1 + inputs]
    table[0, 0] = 0  # lags start as the first reading here, and as zeros there
    settings = {"lags": lags, "learning_rate": 0.3, "regularisation": 0.01}
    detector = kind(target="flow", inputs=RELATION["inputs"][:inputs], standardise=False, **settings)
    expected = Monitor(detector).scan(table).expected[400:, 0]
    np.testing.assert_allclose(expected, reference(table, **settings)[0][400:], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("window", "alphas"), [(30, (1, 5, 10)), (7, (2, 3, 4, 7, 9))])
def test_the_entropy_is_padasips(window, alphas):
    table = plant(3000)
    table[2000, 0] += 3
    ours = LearningEntropy(**RELATION, standardise=False, window=window, alphas=alphas).entropy(table)
    theirs = padasip.detection.learning_entropy(reference(table, 0)[1], m=window, alpha=list(alphas))
    scored = np.flatnonzero(~np.isnan(ours[:-1]))
    assert len(scored) > 2900
    assert ours[2000] > 0.5
    np.testing.assert_allclose(ours[scored], theirs[scored + 1])  # its weights show a reading one step later


def test_alphas_and_a_threshold_replace_the_budget():
    table = plant(6000)
    rule = RELATION | {"standardise": False, "alphas": (2, 3, 4), "threshold": 0.8}
    flagged = np.flatnonzero(LearningEntropy(**rule).entropy(table)[400:] >= 0.8) + 400
    for budget in (1.0, 1e9):
        evp = Monitor(LearningEntropy(**rule, false_alarm_every=budget)).scan(table).evp
        assert (np.flatnonzero(evp[400:] >= 0.949) + 400).tolist() == flagged.tolist() != []


@both
@pytest.mark.parametrize("every", [1000, 10_000])
def test_the_budget_sets_the_rate_of_incidents(kind, every):
    incidents = 0
    for seed in range(10):
        values = np.random.default_rng(seed).normal(size=100_000)
        incidents += len({each.episode for each in Monitor(kind(false_alarm_every=every)).scan(values).findings})
    assert 0.5 < incidents / (1e6 / every) < 1.5


@both
def test_a_broken_relation_is_found_within_the_targets_usual_range(kind):
    found = 0
    for seed in range(20):
        table = plant(2000, seed) * [5, 100, 0.01] + [40, 1500, 0.5]
        table[1500, 0] += 10 * np.sign(40 - table[1500, 0])  # under one deviation of flow, and towards its mean
        findings = Monitor(kind(**RELATION)).scan(table, 60.0 * np.arange(2000)).findings
        found += any(each.index == 1500 and "flow parted from the other" in each.summary for each in findings)
    assert found >= 18


@both
def test_a_new_relation_is_one_incident_that_becomes_a_change_point(kind):
    table = plant(3000)
    table[2000:, 0] += 6 * table[2000:, 1]
    findings = Monitor(kind(**RELATION)).scan(table, 60.0 * np.arange(3000)).findings
    outlier, change = (each for each in findings if each.index >= 2000)
    assert (outlier.kind, change.kind) == ("outlier", "change_point")
    assert (change.episode, change.onset) == (outlier.episode, outlier.time)
    assert change.index < 2020


@both
def test_a_spike_leaves_no_deaf_spell(kind):
    values = np.random.default_rng(0).normal(size=2000)
    values[[1500, 1540]] += 1e6, 25
    assert [each.index for each in Monitor(kind()).scan(values).findings] == [1500, 1540]


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (NlmsGev, {"inputs": ("speed",)}, "inputs need a target"),
        (NlmsGev, {"target": "flow", "inputs": ("flow",)}, "inputs must differ"),
        (NlmsGev, {"target": "flow", "inputs": "speed"}, "inputs must be a list"),
        (NlmsGev, {"lags": 0}, "lags and inputs"),
        (NlmsGev, {"learning_rate": 2}, "learning_rate"),
        (NlmsGev, {"window": 10}, "window"),
        (NlmsGev, {"window": 100_000, "lags": 10}, "bytes a series"),
        (NlmsGev, {"zeta": 0}, "zeta"),
        (LearningEntropy, {"alphas": (1, 0)}, "alphas"),
        (LearningEntropy, {"threshold": 0.5}, "threshold needs alphas"),
    ],
)
def test_bad_settings_are_named(kind, settings, message):
    with pytest.raises(ValueError, match=message):
        kind(**settings)
