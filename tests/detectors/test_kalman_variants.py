"""The settings that go beyond the default rule: the published noise, the paper's future work, and the budget."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import kalman_variants as variants
from benchmarks.accuracy.signals import HEALTHY, red
from benchmarks.papers.lee_roberts import alternating
from benchmarks.papers.plain_kalman import plain_filter
from detectors import Kalman, Monitor
from detectors.core.scores import Batch, Scores
from detectors.kalman.state import TAIL
from detectors.kalman.tails import FREEDOMS, heavy_limit, heavy_tail
from tests.support.rows import config_of

RELATION = {"target": "flow", "inputs": ("speed",)}


def state_after(detector, values):
    values = np.ascontiguousarray(values.reshape(len(values), -1))
    state = detector.allocate(1, values.shape[1])
    batch = Batch(np.zeros(len(values), np.int64), np.arange(float(len(values))), values)
    detector.step(state, batch, Scores.blank(batch))
    return state


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_published_noise_agrees_with_the_plain_filter(order):
    values = red(np.random.default_rng(order), 800, 0.6)
    values[[300, 600]] += 9
    result = Monitor(Kalman(order=order, noise="published", constant="2pi")).scan(values)
    evps = plain_filter(values[None], order).evps[:, 0]
    np.testing.assert_allclose(result.evp, evps.max(axis=0), atol=5e-3)
    for kind, space in zip(("outlier", "change_point"), evps, strict=True):
        assert [each.index for each in result.findings if each.kind == kind] == list(np.flatnonzero(space >= 0.95))


def test_a_changing_order_finds_the_papers_three_changes():
    complete, false = variants.changes_found(Kalman(order="changing"), seeds=100)
    assert complete >= 0.9
    assert false < 1


def test_a_change_of_order_says_when_and_how_and_the_filter_follows():
    detector, values = Kalman(order="changing"), alternating(0)
    changes = [each for each in Monitor(detector).scan(values).findings if each.kind == "change_point"]
    assert [each.summary.split(":")[0] for each in changes] == [
        f"value became {how}er" for how in ("rough", "smooth", "rough")
    ]
    np.testing.assert_allclose([each.onset for each in changes], [250, 500, 750], atol=30)
    assert [state_after(detector, values[:end]).series["regressors"][0] for end in (240, 490, 740, 990)] == [2, 1, 2, 1]


def test_a_new_variance_is_seldom_a_change_of_order():
    assert variants.share_found(Kalman(order="changing"), "noisier", seeds=50) < 0.2


def test_heavy_tails_flag_at_most_twice_the_gaussian_share():
    gaussian = variants.events_a_week(Kalman(), HEALTHY["white noise"], 10)
    assert variants.events_a_week(Kalman(), HEALTHY["heavy tails"], 10) > 5 * gaussian
    assert variants.events_a_week(Kalman(tails="heavy"), HEALTHY["heavy tails"], 10) <= 2 * gaussian
    assert variants.share_found(Kalman(tails="heavy"), "spike", seeds=10) == 1


@pytest.mark.parametrize(("freedom", "lowest", "highest"), [(3, 3, 4), (6, 4, 8), (1000, 16, 128)])
def test_the_degrees_of_freedom_are_learned(freedom, lowest, highest):
    state = state_after(Kalman(tails="heavy"), np.random.default_rng(0).standard_t(freedom, 6000))
    assert lowest <= FREEDOMS[state.tails["evidence"].argmax()] <= highest


def test_a_sure_tail_is_students():
    tails = np.zeros(len(FREEDOMS), TAIL)
    tails["evidence"], tails["log_scale"] = np.where(np.array(FREEDOMS) == 4, 0, -100), np.log(9)
    assert heavy_tail(tails, 400.0, 1) == pytest.approx(2 * stats.t.sf(20 / 3, 4))
    assert heavy_limit(tails, 1e-4) == pytest.approx(3 * stats.t.isf(5e-5, 4), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "signal"),
    [
        ({}, "white noise"),
        ({}, "random walk"),
        ({}, "four channels"),
        ({"noise": "published"}, "white noise"),
        ({"order": "changing"}, "slow noise"),
        ({"tails": "heavy"}, "heavy tails"),
    ],
)
def test_the_budget_is_kept_and_not_by_silence(settings, signal):
    detector = Kalman(false_alarm_every=86400, **settings)
    assert 0.1 * 7 < variants.events_a_week(detector, HEALTHY[signal], 10) <= 1.5 * 7


@pytest.mark.parametrize("settings", [{}, {"tails": "heavy"}])
def test_under_a_budget_an_outlier_is_a_reading_outside_the_band(settings):
    values = np.random.default_rng(0).standard_t(4, 5000)
    result = Monitor(Kalman(threshold="budget", false_alarm_every=500, **settings)).scan(values)
    outside = np.flatnonzero((values < result.low[:, 0]) | (values > result.high[:, 0]))
    assert [each.index for each in result.findings if each.kind == "outlier"] == list(outside) != []


def test_an_input_explains_its_own_jumps_and_reveals_a_dip():
    detector = Kalman(threshold="budget", **RELATION)
    assert variants.events_a_week(detector, variants.pump, 10) <= 1.5
    assert variants.leaks_found(detector, 20) == 1
    assert variants.leaks_found(Kalman(threshold="budget", target="flow"), 20) < 0.3


@pytest.mark.parametrize("order", [None, "changing"])
@pytest.mark.parametrize(
    "history", ["flat start", "late", "long rest", "huge in the run-in", "huge later", "late target"]
)
def test_an_awkward_input_comes_to_explain_the_target(history, order):
    rng = np.random.default_rng(1)
    speed = rng.normal(0, 10, 1500)
    if history in ("flat start", "long rest"):
        speed[0 if history == "flat start" else 300 : 700] = 5
    values = np.c_[3 * speed + rng.normal(size=1500), speed]
    values[1400, 0] -= 9
    if history.startswith("late"):
        values[:400, int(history == "late")] = np.nan
    elif history.startswith("huge"):
        values[50 if history.endswith("run-in") else 500, 1] = 1e100
    findings = Monitor(Kalman(order=order, **RELATION)).scan(values).findings
    assert 1400 in [each.index for each in findings]
    assert {each.channel for each in findings} == {"flow"}
    assert len(findings) < 30


def test_a_relation_goes_on_from_a_save_with_a_target_that_is_seldom_sent():
    values = variants.pump(np.random.default_rng(0), 4000)
    values[np.arange(4000) % 5 > 0, 0] = np.nan
    values[3500, 0] -= 15
    detector = Kalman(threshold="budget", **RELATION)
    whole, first = Monitor(detector).scan(values), Monitor(detector)
    first.scan(values[:300])
    assert 0.5 < first.progress < 0.7
    assert Monitor.load(first.save()).scan(values[300:]).findings == whole.findings
    assert 3500 in [each.index for each in whole.findings]


def test_a_config_takes_every_variant():
    text = """detectors:
      - {type: kalman, noise: published, threshold: budget}
      - {type: kalman, order: changing, tails: heavy, target: flow, inputs: [speed]}
    """
    assert config_of(text).rules[-1].detectors == (
        Kalman(noise="published", threshold="budget"),
        Kalman(order="changing", tails="heavy", **RELATION),
    )


def test_its_own_budget_replaces_the_published_rule_and_an_inherited_one_does_not():
    text = """false_alarm_every: 1d\ndetectors:
      - kalman
      - {type: kalman, order: 1, threshold: budget}
      - {type: kalman, order: 2, false_alarm_every: 7d}
      - {type: kalman, order: 3, false_alarm_every: 7d, threshold: 0.99}
    """
    found = [(each.threshold, each.false_alarm_every / 86400) for each in config_of(text).rules[-1].detectors]
    assert found == [(0.95, 1), ("budget", 1), ("budget", 7), (0.99, 7)]


@pytest.mark.parametrize("detector", [Kalman(), Kalman(false_alarm_every=7 * 86400.0), Kalman(threshold="budget")])
def test_a_saved_monitor_keeps_its_rule(detector):
    assert Monitor.load(Monitor(detector).save()).detector == detector


def test_any_threshold_keeps_the_state():
    assert Kalman(threshold=0.99).fingerprint() == Kalman().fingerprint() == Kalman(threshold="budget").fingerprint()


@pytest.mark.parametrize(
    "setting",
    [
        {"order": "moving"},
        {"threshold": "high"},
        {"noise": "loud"},
        {"tails": "fat"},
        {"inputs": ("speed",)},
        {"order": 0, **RELATION},
        {"run_in": 5000, "order": "changing"},
        {"inputs": tuple("abcdefgh"), "target": "flow", "order": "changing"},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Kalman(**setting)
