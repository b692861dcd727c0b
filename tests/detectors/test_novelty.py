"""What `gaussian`, `mixture`, `autoregressive` and `hmm` share: the budget, change points, and fits in slices."""

import numpy as np
import pytest
from scipy import signal

from detectors import Autoregressive, Gaussian, Hmm, Mixture, Monitor
from detectors.components.cycle import SPARE
from detectors.components.state import DONE, fits_in
from detectors.core.scores import Batch, Scores

ALL = [Gaussian, Autoregressive, Mixture, Hmm]
SERIES, LENGTH, INTERVAL = 200, 5000, 10.0


def step(detector, state, values, first=0):
    """Score an array of series × readings × channels as one batch."""
    series, length, channels = values.shape
    times = np.tile(INTERVAL * (first + np.arange(length)), series)
    batch = Batch(np.repeat(np.arange(series), length), times, np.ascontiguousarray(values).reshape(-1, channels))
    scores = Scores.blank(batch)
    detector.step(state, batch, scores)
    return scores


def healthy(kind, channels):
    """Return readings of the sort that a detector models. The chain learns two regimes, and then stays in one."""
    random = np.random.default_rng(channels)
    values = random.normal(size=(SERIES, LENGTH, channels)) @ np.triu(np.ones((channels, channels)))
    if kind is Autoregressive:
        return signal.lfilter([1], [1, -0.9], values, axis=1)
    if kind is Mixture:
        return values + 8 * (random.random((SERIES, LENGTH, 1)) < 0.3)
    if kind is Hmm:
        values[:, :400] += 4 * (np.arange(400)[:, None] // 50 % 2)
    return values


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("kind", ALL)
def test_the_budget_sets_the_rate_of_false_events(kind, channels):
    """`pytest -s` shows the measurements."""
    values = healthy(kind, channels)
    least = 0.7 / 4 if kind is Hmm else 0.7  # outliers get half of its budget, and the other regime excuses one tail
    for readings in (1000, 10_000):
        detector = kind(false_alarm_every=readings * INTERVAL)
        scores = step(detector, detector.allocate(SERIES, channels), values)
        allowed = np.isfinite(scores.evp).sum() / readings
        print(f"\n{kind.name}, {channels} channels, 1 in {readings}: {len(scores.findings)} of {allowed:.0f} allowed")
        assert least * allowed <= len(scores.findings) <= 1.3 * allowed
        np.testing.assert_array_equal(np.flatnonzero(scores.evp >= 0.95), np.unique(scores.findings["reading"]))


@pytest.mark.parametrize("kind", [Gaussian, Autoregressive, Mixture])
def test_a_given_rate_overrides_the_budget(kind):
    detector = kind(false_alarm_rate=0.05)
    scores = step(detector, detector.allocate(20, 1), healthy(kind, 1)[:20])
    assert len(scores.findings) / np.isfinite(scores.evp).sum() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("kind", ALL)
def test_a_step_is_five_outliers_and_a_change_point_of_one_incident(kind):
    values = np.random.default_rng(1).normal(size=3000) + 20 * (np.arange(3000) >= 1000)
    scan = Monitor(kind()).scan(values)
    assert [finding.kind for finding in scan.findings] == ["outlier"] * 5 + ["change_point"]
    assert len({finding.episode for finding in scan.findings}) == 1
    assert scan.findings[-1].onset == 1000
    assert "rose from" in scan.findings[-1].summary
    assert not scan.warming_up[1700:].any()


@pytest.mark.parametrize("kind", ALL)
def test_a_spike_in_the_warm_up_does_not_deafen_it(kind):
    values = np.random.default_rng(2).normal(size=1000)
    values[[15, 900]] = 1e6, 10
    assert [finding.index for finding in Monitor(kind()).scan(values).findings] == [900]


@pytest.mark.parametrize("kind", [Mixture, Hmm])
def test_a_reading_pays_for_one_slice_of_a_fit(kind):
    """So a batch costs in proportion to its readings, however many series need a fit at once."""
    detector = kind(window=4000)
    values = np.random.default_rng(3).normal(size=(5, 4002, 1))
    state = detector.allocate(5, 1)
    step(detector, state, values[:, :4000])
    fit, cursors = fits_in(state).fit, []
    for t in (4000, 4001):
        step(detector, state, values[:, t : t + 1], t)
        cursors.append(fit["cursor"].copy())
    assert not fit["iteration"].any()
    assert ((cursors[0] > 0) & (cursors[0] < 1200) & (cursors[1] == 2 * cursors[0])).all()


@pytest.mark.parametrize("window", [64, 400])
@pytest.mark.parametrize("kind", [Mixture, Hmm])
def test_a_hard_fit_is_done_in_time(kind, window):
    detector = kind(window=window)
    walks = np.random.default_rng(4).normal(size=(20, 2 * window - window // SPARE, 2)).cumsum(axis=1)
    state = detector.allocate(20, 2)
    step(detector, state, walks[:, : window + 1])
    assert (fits_in(state).fit["stage"] != DONE).any()
    step(detector, state, walks[:, window + 1 :], window + 1)
    assert (fits_in(state).fit["stage"] == DONE).all()
