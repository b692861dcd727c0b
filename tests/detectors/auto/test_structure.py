"""What `auto` makes of machines that switch, cycle, rest or repeat a fault, with no setting."""

import numpy as np
import pytest

from benchmarks.accuracy.signals import duty_cycle, wave
from detectors import Auto, Monitor
from detectors.core.detector import WEEK
from detectors.core.scores import EVENT_EVP
from tests.support.rows import START, noise

AT, SEEDS = 6000, range(10)
NORMAL = "This is now learned as normal"


def scan(values):
    return Monitor(Auto(), ["power"]).scan(values, START + 60.0 * np.arange(len(values)))


def findings(values, since=AT):
    return [found for found in scan(values).findings if found.index >= since]


def mostly(holds):
    return sum(bool(holds(seed)) for seed in SEEDS) >= 0.8 * len(SEEDS)


def compressor(length, seed, run=20, rest=30):
    """Exactly 0 at rest, and about 80 with an inrush."""
    rng = np.random.default_rng(seed)
    spells = np.tile([rest, run], length) * rng.uniform(0.8, 1.2, 2 * length)
    is_on = np.repeat(np.arange(2 * length) % 2, spells.astype(int))[:length]
    inrush = rng.uniform(0, 300, length) * (np.diff(is_on, prepend=0) > 0)
    return (is_on * (80 + rng.standard_normal(length)) + inrush).round(1)


def test_a_compressor_is_quiet_and_has_a_narrow_band_while_it_runs():
    results = [scan(compressor(13_000, seed)) for seed in SEEDS]
    assert sum(found.index >= 3000 for result in results for found in result.findings) <= 2 * len(SEEDS)
    for result in results:
        assert 68 < np.nanmedian(result.low[3000:]) < 78 < 82 < np.nanmedian(result.high[3000:]) < 92


@pytest.mark.parametrize(
    ("after", "within", "words"),
    [
        (lambda seed: np.zeros(600), 80, "power kept to one level for"),
        (lambda seed: (80 + noise(600, seed)).round(1), 60, "power kept to one level for"),
        (lambda seed: compressor(600, seed, 7, 10), 150, "power kept to one level for"),
        (lambda seed: 1.1 * compressor(600, seed), 100, "power "),
    ],
    ids=["dead", "never stops", "short cycles", "more power"],
)
def test_a_compressors_faults(after, within, words):
    def is_found(seed):
        found = findings(np.r_[compressor(AT, seed), after(seed)])
        return 1 <= len(found) <= 5 and found[0].index <= AT + within and found[0].summary.startswith(words)

    assert mostly(is_found)


def test_a_small_step_in_one_regime_is_told_in_that_regimes_numbers():
    def is_told(seed):
        values = duty_cycle(np.random.default_rng(seed), AT + 1000)
        values[AT:] += 3 * (values[AT:] > 10)
        return any(each.summary.startswith(("power rose from 20", "power rose from 19")) for each in findings(values))

    assert mostly(is_told)


@pytest.mark.parametrize("period", [17, 130, 700])
def test_a_cycle_of_any_length_is_missed_when_its_period_changes(period):
    def is_found(seed):
        angle = 2 * np.pi * np.r_[np.ones(30 * period), np.full(15 * period, 1 / 1.6)].cumsum() / period
        return findings(20 * np.sin(angle) + noise(len(angle), seed), since=30 * period)

    assert mostly(is_found)


def test_a_spike_is_judged_by_the_noise_at_its_level():
    def is_found(seed):
        values = (1.1 + wave(AT + 200, 700)) * (30 + noise(AT + 200, seed))
        values[(trough := 8 * 700 + 525)] += 3  # less than two of the standard deviations at the crest
        return trough in [found.index for found in scan(values).findings]

    assert mostly(is_found)


def test_a_spike_that_keeps_coming_is_reported_until_soon_after_it_is_said_to_be_normal():
    def holds(seed):
        values = noise(AT + 6000, seed)
        values[AT::150] += 10
        found = [each for each in findings(values) if (each.index - AT) % 150 == 0]
        said = [number for number, each in enumerate(found) if NORMAL in each.summary]
        is_unbroken = [each.index for each in found] == list(range(AT, AT + 150 * len(found), 150))
        return is_unbroken and len(said) == 1 and 12 <= said[0] >= len(found) - 6

    assert mostly(holds)


def test_a_level_that_an_old_series_visits_again_alerts_again():
    def holds(seed):
        values = noise(30_000, seed)
        for start in (15_000, 25_000):
            values[start : start + 300] += 20
        return {15_000, 25_000} <= {found.index for found in scan(values).findings}

    assert mostly(holds)


def test_a_second_level_is_said_once_to_be_normal():
    def holds(seed):
        found = findings(duty_cycle(np.random.default_rng(seed), 13_000, 700), since=0)
        return sum(NORMAL in each.summary for each in found) == 1 and len(found) <= 5

    assert mostly(holds)


def test_young_series_keep_within_what_they_are_allowed():
    raised = sum(len(scan(noise(100, seed)).findings) for seed in range(500))
    assert raised <= 500 * 0.04 * np.log(100 / 20)


def test_the_p_value_of_gaussian_noise_is_right_to_a_factor_of_three():
    rate = 60 / WEEK
    evps = np.concatenate([scan(noise(33_000, seed)).evp[3000:] for seed in range(40)])
    p_values = 1 - evps ** (np.log1p(-rate) / np.log(EVENT_EVP))
    for level in rate * np.array([1, 3, 10, 30, 100]):
        assert 1 / 3 < np.mean(p_values <= level) / level < 3
