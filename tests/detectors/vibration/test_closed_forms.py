"""Signals whose answers are known without running anything."""

import numpy as np
import pytest
from scipy import signal

from detectors.vibration.burst import Burst, flaw_of
from detectors.vibration.envelope import envelopes_of
from detectors.vibration.features import features_of
from detectors.vibration.geometry import orders_of, suspects_in
from detectors.vibration.lines import lines_of
from detectors.vibration.spectra import Curve, spectra_of
from detectors.vibration.spectrum import Spectrum
from tests.support.bursts import tone

MILLIMETRES = {"g": 9806.65, "m/s²": 1000}


def features(samples, rate=4096, unit="g", shaft=None):
    return features_of(Burst.of(samples, rate, unit, shaft))


def velocity_of(frequency, size=1.0, unit="g"):
    return size / 2**0.5 * (MILLIMETRES[unit] / (2 * np.pi * frequency) if unit in MILLIMETRES else 1)


def noise(length=4096, seed=0):
    return np.random.default_rng(seed).normal(size=length)


@pytest.mark.parametrize(
    ("samples", "rms", "peak", "kurtosis"),
    [
        (tone(37, 2), 2**0.5, 2, 1.5),
        (tone(37, 2) + 9.81, 2**0.5, 2, 1.5),
        (3 * np.sign(tone(32)), 3, 3, 1),
        (signal.sawtooth(2 * np.pi * 3 * np.arange(4096) / 4096, 0.5), 3**-0.5, 1, 1.8),
        (np.tile([1.0, -1.0, *[0.0] * 62], 64), 32**-0.5, 1, 32),
    ],
    ids=["a tone", "a tone under gravity", "a square wave", "a triangle", "pulses"],
)
def test_the_moments(samples, rms, peak, kurtosis):
    found = [features(samples)[name] for name in ("rms", "peak", "crest_factor", "kurtosis")]
    assert found == pytest.approx([rms, peak, peak / rms, kurtosis], rel=1e-3)


@pytest.mark.parametrize("unit", ["g", "m/s²", "mm/s"])
@pytest.mark.parametrize(("rate", "length"), [(4096, 4096), (20_480, 20_480), (25_600, 8191), (3200, 1024)])
def test_the_velocity_of_a_tone_is_within_one_percent_wherever_it_falls(unit, rate, length):
    random = np.random.default_rng(0)
    for frequency in np.geomspace(10.5, 995, 60):
        samples = tone(frequency, 0.3, rate, length, random.uniform(0, 7)) + 1
        found = features(samples, rate, unit)["velocity_rms"]
        assert found == pytest.approx(velocity_of(frequency, 0.3, unit), rel=0.01), frequency


def test_velocities_add_in_squares_and_only_within_the_band():
    inside, outside = tone(24.6, 0.1) + tone(333.3, 2), tone(4.4, 0.1) + tone(1500.5, 5)
    expected = np.hypot(velocity_of(24.6, 0.1), velocity_of(333.3, 2))
    assert features(inside + outside)["velocity_rms"] == pytest.approx(expected, rel=0.01)


def test_below_600_rpm_the_band_begins_at_2_hz():
    samples = tone(5.3, length=16_384)
    assert features(samples, shaft=5.3)["velocity_rms"] == pytest.approx(velocity_of(5.3), rel=0.01)
    assert features(samples, shaft=10)["velocity_rms"] < 0.001 * velocity_of(5.3)


def test_bands_and_orders_each_take_their_own_tones():
    found = features(tone(24.7, 0.2) + tone(49.4, 0.1) + tone(410.2, 1) + tone(1777.7, 3), shaft=25)
    bands = [found[f"band_{name}"] for name in ("10_100", "100_1000", "1000_10000")]
    assert bands == pytest.approx(np.array([np.hypot(0.2, 0.1), 1, 3]) / 2**0.5, rel=0.01)
    orders = [found[f"order_{order}"] for order in (1, 2, 3)]
    assert orders == pytest.approx([velocity_of(24.7, 0.2), velocity_of(49.4, 0.1), 0], rel=0.01, abs=0.01)


def test_what_a_burst_cannot_show_is_left_out():
    assert not {"band_1000_10000", "order_1"} & features(noise(), rate=800).keys()


def test_a_line_has_its_tones_frequency_between_bins():
    [lines] = lines_of(Spectrum.of((tone(123.37) + 0.01 * noise())[None], 4096))
    assert lines.near(123, 2).frequency == pytest.approx(123.37, abs=0.005)


def test_noise_draws_lines_no_more_often_than_their_surprise_says():
    rows = lines_of(Spectrum.of(noise(400 * 1024).reshape(400, -1), 1024))
    surprises = np.array([line.surprise for lines in rows for line in lines.between(0, 512)])
    for level in (4, 6, 8):
        assert 0.3 < (surprises > level).sum() / (400 * 512 * np.exp(-level)) < 1.2


@pytest.mark.parametrize("depth", [0.2, 0.8])
def test_the_envelope_of_a_modulated_tone(depth):
    """(1 + m cos)² is 1 + m²/2 + 2m cos + m²/2 cos 2."""
    samples = (1 + depth * tone(60)) * tone(1500)
    carriers, spectra, loudness = envelopes_of(Burst.of(samples, 4096, "g", None), 200)
    amplitudes = spectra.amplitudes[carriers.index((1024, 2048, False))]
    mean = 1 + depth**2 / 2
    tapered = 1 - 0.1 * 5 / 8  # the share of the energy that is left, which the Hann window does not see
    assert amplitudes[[60, 120]] * tapered == pytest.approx([2 * depth / mean, depth**2 / 2 / mean], rel=0.01)
    assert loudness == pytest.approx((tapered * mean / 2) ** 0.5, rel=0.01)


def test_the_orders_of_a_6205_are_its_catalogues():
    orders = orders_of(9, 0.3126, 1.537, 0)
    assert orders == pytest.approx({"outer_race": 3.585, "inner_race": 5.415, "ball": 2.357, "cage": 0.398}, abs=1e-3)


def test_spectra_mark_each_parts_harmonics():
    [ball] = suspects_in("one", {"ball": 2.0})
    assert spectra_of(Burst.of(noise(), 4096, "g", 25), [ball]).faults == {ball: [100, 200, 300]}
    assert spectra_of(Burst.of(noise(), 4096, "g", None), [ball]).faults == {}


def test_a_thinned_curve_keeps_its_extremes():
    values = noise(100_001)
    positions, kept = Curve(0.5, values).thinned(1000)
    assert len(kept) <= 1000
    assert (positions[kept.argmax()], kept.min()) == (0.5 * values.argmax(), values.min())


@pytest.mark.parametrize(
    ("samples", "flaw"),
    [
        (noise().clip(max=2), "clipped_burst"),
        ((tone(49.7) + 0.01 * noise()).clip(-0.9, 0.9), "clipped_burst"),
        (np.full(4096, 1.0), "constant_burst"),
        (noise(63), "truncated_burst"),
        (np.r_[noise(3000), np.zeros(1096)], "truncated_burst"),
        (np.r_[noise(), np.nan], "non_finite_burst"),
        (np.r_[noise(), -np.inf], "non_finite_burst"),
        (1e200 * noise(), "non_finite_burst"),
        (tone(64).round(6), None),
        ((100 * tone(49.7)).round(), None),
        (noise().round(), None),
    ],
)
def test_flaws(samples, flaw):
    assert flaw_of(samples, 4096) == flaw
