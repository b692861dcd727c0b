import math

import numpy as np
import pytest
from scipy import signal, stats

from detectors import Kalman, Monitor
from detectors.chi_square import chi_square_tail, one_sided_z
from detectors.core.scores import Batch, Scores
from detectors.kalman.evp import RUN_LENGTH_SIZE, advance_runs, average_evp, evp_table
from detectors.kalman.step import step_batch

LN_PI = math.log(math.pi)


def full_evps(distances, log_constant=LN_PI):
    """The paper's sum, over every run length."""
    log_m = np.log(np.maximum(np.arange(1, len(distances) + 1), 2))
    sigma = (2 * log_m) ** -0.5
    mu = (2 * log_m) ** 0.5 - (np.log(log_m) + log_constant) / (2 * (2 * log_m) ** 0.5)
    runs, evps = np.ones(1), []
    for t, z in enumerate(distances, 1):
        evps.append(runs @ np.exp(-np.exp(-(z - mu[:t]) / sigma[:t])))
        runs = np.append(evps[-1], (1 - evps[-1]) * runs)
    return np.array(evps)


def pooled_evps(distances, log_constant=LN_PI):
    runs, table, evps = np.zeros(RUN_LENGTH_SIZE), evp_table(log_constant), []
    runs[0] = 1
    for now, z in enumerate(distances, 101):
        evps.append(average_evp(runs, z, now, table, log_constant))
        advance_runs(runs, evps[-1], now)
    return np.array(evps)


def oracle(values, order, run_in=100):
    """The filter with nothing factored. Returns forecasts, their variances, and z in both spaces."""
    d = values.shape[1]
    centre, scale = values[:run_in].mean(axis=0), values[:run_in].std(axis=0)
    y = (values - centre) / scale
    regressors = [np.append(1, y[t - order : t][::-1]) for t in range(order, len(y))]
    x, targets, k = np.array(regressors[: run_in - order]), y[order:run_in], 1 + order * d
    small = np.linalg.inv(x.T @ x + np.diag([0] + [1e-3] * (k - 1)))
    fitted = small @ x.T @ targets
    v = (targets.T @ targets - targets.T @ x @ fitted) / (len(x) - k - d - 1)
    a, p, excess, out = fitted.ravel(), np.kron(small, v), 0.0, []
    for h, reading in zip(regressors[run_in - order :], y[run_in:], strict=True):
        big_h = np.kron(h, np.eye(d))
        e = reading - big_h @ a
        w = (k / run_in**2 + max(excess - 3 * math.sqrt(0.2 / 1.9 / d), 0)) / (h @ h)
        r = p + np.kron(w * np.eye(k), v)
        s = v + big_h @ r @ big_h.T
        gain = r @ big_h.T @ np.linalg.inv(s)
        excess += 0.1 * (e @ np.linalg.solve(v + big_h @ p @ big_h.T, e) / d - 1 - excess)
        p = r - gain @ s @ gain.T
        squares = np.array([e @ np.linalg.solve(s, e), gain @ e @ np.linalg.solve(p, gain @ e)])
        z = stats.norm.isf(stats.chi2.sf(squares, d) / 2)
        out.append((centre + scale * (big_h @ a), scale**2 * np.diag(s), z))
        a = a + gain @ e
        new_v = v + (np.outer(e, e) * np.trace(v) / np.trace(s) - v) / (2 * run_in)
        p = p @ np.kron(np.eye(k), np.linalg.solve(v, new_v))  # P is measured in units of V
        p, v = (p + p.T) / 2, new_v
    return map(np.array, zip(*out, strict=True))


def autoregression(seed, coefficients, length, channels=1):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(length, channels)) @ (np.eye(channels) + 0.3)
    return signal.lfilter([1], [1, *-np.array(coefficients)], shocks, axis=0)


def kinds_at(result, start, stop):
    return [finding.kind for finding in result.findings if start <= finding.index < stop]


@pytest.mark.parametrize(("order", "channels"), [(0, 1), (1, 1), (2, 1), (5, 1), (1, 2), (2, 3), (1, 6)])
def test_the_kernel_agrees_with_the_unfactored_equations(order, channels):
    values = 50 + 3 * autoregression(order, [0.5], 500, channels)
    values[250, 0] += 14
    values[350:] += 16
    expected, variance, z = oracle(values, order)
    outlier, change = full_evps(z[:, 0]), full_evps(z[:, 1])

    result = Monitor(Kalman(order=order), channels).scan(values)
    np.testing.assert_allclose(result.expected[100:], expected, rtol=1e-6)
    np.testing.assert_allclose((result.high - result.expected)[100:] / np.sqrt(variance), 2.997, rtol=1e-3)
    np.testing.assert_allclose(result.evp[100:], np.maximum(outlier, change), atol=5e-3)
    assert result.findings
    for kind, evps in ("outlier", outlier), ("change_point", change):
        assert [f.index - 100 for f in result.findings if f.kind == kind] == list(np.flatnonzero(evps >= 0.95))


@pytest.mark.parametrize("spread", [1.0, 0.5, 0.2])
def test_pooling_long_runs_errs_little(spread):
    rng = np.random.default_rng(0)
    distances = np.abs(rng.normal(0, spread, 6000))
    distances[rng.integers(0, 6000, 30)] = rng.uniform(1.5, 5, 30)
    assert np.abs(pooled_evps(distances) - full_evps(distances)).max() < 0.01


@pytest.mark.parametrize(("constant", "rate"), [("pi", 0.0016), ("2pi", 0.0032)])
def test_the_flag_rate_on_noise(constant, rate):
    result = Monitor(Kalman(constant=constant)).scan(np.random.default_rng(0).normal(size=1_000_000))
    assert np.mean(result.evp[100:] >= 0.95) == pytest.approx(rate, rel=0.12)


def test_the_constant_as_printed_flags_a_quarter_of_noise():
    distances = np.abs(np.random.default_rng(0).normal(size=20_000))
    assert np.mean(pooled_evps(distances, 2 * math.pi) >= 0.95) == pytest.approx(0.23, abs=0.02)


@pytest.mark.parametrize("degrees", [1, 2, 3, 8, 63, 64])
def test_chi_square_maps_to_the_z_with_the_same_tail(degrees):
    for square in [0.0, 1e-6, 0.5, 3.0, 20.0, 70.0, 300.0, 1200.0]:
        tail = stats.chi2.sf(square, degrees)
        assert chi_square_tail(square, degrees) == pytest.approx(tail, rel=1e-9, abs=0)
        assert one_sided_z(square, degrees) == pytest.approx(stats.norm.isf(tail / 2), abs=1e-7)
    assert one_sided_z(1e60, degrees) >= 37


@pytest.mark.parametrize("coefficients", [[0.7], [1.2, -0.7], [0.3, -0.2, 0.7]])
def test_the_run_in_finds_the_order(coefficients):
    detector, keys = Kalman(), 50
    values = np.concatenate([autoregression(seed, coefficients, 100) for seed in range(keys)])
    state, batch = detector.allocate(keys, 1), Batch(np.repeat(np.arange(keys), 100), np.zeros(len(values)), values)
    detector.step(state, batch, Scores.blank(batch))
    assert np.mean(state.series["regressors"] == 1 + len(coefficients)) >= 0.85


def test_one_compilation_serves_every_shape():
    for detector, channels in (Kalman(), 1), (Kalman(order=7, constant="2pi"), 4), (Kalman(order=0), 64):
        Monitor(detector, channels).scan(np.ones((3, channels)))
    assert len(step_batch.signatures) == 1


def test_a_step_is_an_outlier_then_a_change_point_of_the_same_episode():
    values = np.random.default_rng(1).normal(size=(400, 2))
    values[300:, 1] += 12
    outlier, *rest = [finding for finding in Monitor(Kalman(), 2).scan(values).findings if 300 <= finding.index < 303]
    change = next(finding for finding in rest if finding.kind == "change_point")
    assert (outlier.kind, outlier.index, outlier.channel) == ("outlier", 300, "channel 1")
    assert (change.episode, change.onset) == (outlier.episode, 300)
    assert change.summary.startswith("channel 1 rose")


@pytest.mark.parametrize(
    "history", ["spike in the run-in", "huge first value", "huge step", "flat start", "flat spell", "noise explodes"]
)
def test_it_regains_its_hearing(history):
    values = np.random.default_rng(2).normal(size=1500)
    values[1200] = 9
    match history:
        case "spike in the run-in":
            values[50] = 1e100
        case "huge first value":
            values[0] = -1e100
        case "huge step":
            values[:500] += 1e12
        case "flat start":
            values[:500] = 3
        case "flat spell":
            values[200:700] = 3
        case "noise explodes":
            values[:500] *= 1e-9
    result = Monitor(Kalman()).scan(values)
    assert "outlier" in kinds_at(result, 1200, 1201)
    assert len(result.findings) < 30


def test_a_late_channel_is_watched_once_it_has_settled():
    values = np.random.default_rng(3).normal([0, 500], 1, (600, 2))
    values[:300, 1] = np.nan
    values[500, 1] += 10
    result = Monitor(Kalman(), 2).scan(values)
    assert not result.warming_up[100:].any()
    assert [f.channel for f in result.findings if f.index == 500][:1] == ["channel 1"]


def test_a_broken_relation_between_channels_is_an_outlier():
    rng = np.random.default_rng(4)
    values = rng.normal(size=(400, 1)) + rng.normal(0, 0.02, (400, 2))
    values[300] = [0.3, -0.3]
    assert "outlier" in kinds_at(Monitor(Kalman(), 2).scan(values), 300, 301)


@pytest.mark.parametrize("shape", [lambda t: t, lambda t: np.sin(t / 7), lambda t: t % 2])
def test_a_noiseless_signal_is_quiet(shape):
    assert not Monitor(Kalman()).scan(shape(np.arange(100_000.0))).findings


@pytest.mark.parametrize("setting", [{"order": 1.5}, {"run_in": 10}, {"threshold": 1}, {"constant": "e"}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Kalman(**setting)
