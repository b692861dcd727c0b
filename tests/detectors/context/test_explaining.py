import numpy as np
import pytest

from detectors.context.model import ContextModel
from detectors.context.step import ContextBatch
from detectors.reference import Reference


def explain(contexts, values, reference):
    """Return the signal, shift and scale."""
    count, model = len(values), ContextModel(Reference.of(readings=reference))
    contexts, signal = np.reshape(contexts, (count, -1)).astype(float), np.reshape(values, (count, -1)).astype(float)
    shift, scale = np.zeros_like(signal), np.ones_like(signal)
    batch = ContextBatch(
        np.zeros(count, np.int64), np.arange(count, dtype=float), contexts, signal, np.ones(count, bool)
    )
    model.step(model.allocate(1, contexts.shape[1], signal.shape[1]), batch, np.arange(signal.shape[1]), shift, scale)
    return signal.squeeze(), shift.squeeze(), scale.squeeze()


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("stopped", [0, 0.15])
def test_an_s_curve_with_noise_that_varies_along_it(rng, stopped):
    wind = 9 * rng.weibull(2, 6000)
    curve = 3000 / (1 + np.exp(9 - wind))
    spread = 30 + 0.1 * curve * (1 - curve / 3000)
    stops = np.repeat(rng.random(300) < stopped, 20) & (np.arange(6000) < 3000)
    power = np.where(stops, 0, curve + spread * rng.standard_normal(6000))
    signal, shift, scale = (each[3000:] for each in explain(wind, power, 3000))
    known, steep = np.isfinite(signal), abs(wind[3000:] - 9) < 1
    assert known.mean() > 0.97
    assert np.allclose((shift + scale * signal)[known], power[3000:][known])
    assert rms((shift - curve[3000:]) / spread[3000:]) < 0.7
    assert np.nanmedian(scale[steep]) > 1.5 * np.nanmedian(scale[wind[3000:] < 4])


def test_two_loads_that_multiply(rng):
    loads = rng.uniform(1, 3, (3000, 2))
    _, shift, _ = explain(loads, 10 * loads.prod(axis=1) + 0.5 * rng.standard_normal(3000), 2000)
    assert rms(shift[2000:] - 10 * loads[2000:].prod(axis=1)) < 0.5


def test_six_clusters_from_thirty_readings_and_nothing_in_between(rng):
    points, levels, which = rng.uniform(0, 100, (6, 3)), rng.uniform(0, 1000, (6, 4)), np.arange(200) % 6
    contexts = points[which] + 0.01 * rng.standard_normal((200, 3))
    contexts[-1] = points[:2].mean(axis=0)
    signal, shift, _ = explain(contexts, levels[which] + rng.standard_normal((200, 4)), 30)
    assert np.isfinite(signal[30:-1]).all()
    assert rms(shift[30:-1] - levels[which[30:-1]]) < 0.7
    assert np.isnan(signal[-1]).all()


@pytest.mark.parametrize("spread", [0, 1])
def test_context_that_explains_nothing_leaves_a_mean_and_a_standard_deviation(rng, spread):
    values = rng.normal(50, 2, 1000)
    _, shift, scale = explain(5 + spread * rng.standard_normal((1000, 2)), values, 200)
    assert np.nanmin(shift[200:]) == np.nanmax(shift[200:]) == pytest.approx(values[:200].mean(), abs=0.1)
    assert np.nanmedian(scale[200:]) == pytest.approx(values[:200].std(), rel=0.1)


def test_a_context_that_was_constant_is_unknown_once_it_changes(rng):
    signal, _, _ = explain(np.r_[np.ones(300), 2], np.r_[rng.standard_normal(300), 100], 100)
    assert np.isfinite(signal[12:300]).all()
    assert np.isnan(signal[300])


def test_wear_is_not_learned_even_at_a_load_first_met_late(rng):
    at = np.arange(3000)
    load = rng.uniform(0, 1, 3000) + 2 * (at >= 2000)
    wear = 6 * np.clip((at - 500) / 1000, 0, 1)
    values = 20 * load + wear + rng.standard_normal(3000)
    signal, shift, _ = explain(load, values, 300)
    assert np.isnan(signal[2000:2005]).all()
    assert np.nanmean((values - shift)[1500:2000]) == pytest.approx(6, abs=0.4)
    assert np.nanmean((values - shift)[2500:]) == pytest.approx(6, abs=1)


def test_glitches_in_the_reference_do_no_harm(rng):
    load = rng.uniform(0, 1, 1000)
    values, sent = 20 * load + rng.standard_normal(1000), load.copy()
    values[[0, 50]], sent[[1, 70]], values[rng.integers(2, 1000, 100)] = 1e100, -9999, np.nan
    signal, shift, _ = explain(sent, values, 200)
    assert rms(shift[200:] - 20 * load[200:]) < 0.4
    assert np.isfinite(signal[200:]).mean() > 0.85


def test_a_coarse_sensor_counts_whole_steps(rng):
    which = np.arange(300) % 3
    signal, _, _ = explain(which, np.round(1.5 * which + 0.03 * rng.standard_normal(300), 1), 60)
    assert set(signal[60:].tolist()) == {-1, 0, 1}
