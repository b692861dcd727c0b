"""What every registered detector must do, with its default settings and with some that take other paths."""

import math
from functools import cache

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import detectors
from detectors import Monitor
from detectors.core.registry import BUILT_IN, detector_types
from detectors.core.scores import LARGEST_VALUE, Batch, Scores
from detectors.core.table import clear_rows, grow, row_size, save_rows

WATCHED = 600  # readings after the warm-up
SPIKE, STEP = -300, -150  # where `faulty` has them
LONGEST_WARM_UP = 20_000

SETTINGS = {name: (name, {}) for name in detector_types()} | {
    "kalman-published": ("kalman", {"noise": "published"}),
    "kalman-extended": ("kalman", {"order": "changing", "tails": "heavy", "threshold": "budget"}),
    "gaussian-sliding": ("gaussian", {"window": 100}),
    "autoregressive-forgetting": ("autoregressive", {"memory": 100}),
    "mixture-refitting": ("mixture", {"window": 100, "refit_every": 200}),
    "hmm-refitting": ("hmm", {"window": 100, "refit_every": 200}),
}

examples = settings(max_examples=10, deadline=None, derandomize=True)
seeds = st.integers(0, 2**32)
widths = st.sampled_from([1, 3])


@pytest.fixture(scope="module", params=list(SETTINGS))
def detector(request):
    """Imported only here, so that `-k NAME` loads and compiles no other detector."""
    name, chosen = SETTINGS[request.param]
    return detector_types()[name](**chosen)


def noise(seed, length, channels=1):
    return np.random.default_rng(seed).normal(size=(length, channels))


@cache
def warm_up(detector, channels):
    monitor = Monitor(detector, channels)
    for count, reading in enumerate(noise(0, LONGEST_WARM_UP, channels)):
        if monitor.progress >= 1:
            return count
        monitor.update(reading)
    pytest.fail(f"{detector.name} never finished its warm-up")


def healthy(detector, seed, channels=1):
    return noise(seed, warm_up(detector, channels) + WATCHED, channels)


def faulty(detector, seed, channels=1):
    values = healthy(detector, seed, channels)
    values[SPIKE, 0] += 30
    values[STEP:, 0] += 15
    return values


def scan(detector, values):
    return Monitor(detector, values.shape[1]).scan(values)


def events(result):
    return [(finding.index, finding.kind, finding.channel, finding.onset) for finding in result.findings]


def step(detector, state, rows, times, values, bands=True):
    batch = Batch(rows.astype(np.int64), times.astype(np.float64), np.ascontiguousarray(values), bands)
    scores = Scores.blank(batch)
    detector.step(state, batch, scores)
    return scores


def assert_unharmed(result):
    """It gives sound numbers, stays mostly quiet, and still notices the faults of `faulty`."""
    scored = result.evp[~np.isnan(result.evp)]
    assert ((scored >= 0) & (scored <= 1)).all()
    assert not np.isinf([result.expected, result.low, result.high]).any()
    assert not (result.low > result.high).any()
    assert len({finding.index for finding in result.findings}) < WATCHED / 4
    assert any(finding.index >= len(result.evp) + SPIKE for finding in result.findings)


def test_it_is_exported_and_documented(detector):
    kind = type(detector)
    assert ">>>" in kind.__doc__
    if detector.name in BUILT_IN:
        assert getattr(detectors, kind.__name__) is kind


@pytest.mark.parametrize("channels", [1, 3])
def test_warm_up_is_marked_and_raises_nothing(detector, channels):
    length = warm_up(detector, channels)
    values = noise(0, length + 50, channels)
    monitor = Monitor(detector, channels)
    assert monitor.progress == 0
    early = monitor.scan(values[: length - 1])
    assert 0 < monitor.progress < 1
    assert early.warming_up.all()
    assert not early.findings
    assert not monitor.scan(values[length - 1 :]).warming_up[1:].any()
    assert monitor.progress == 1


def test_findings_are_well_formed(detector):
    result = scan(detector, faulty(detector, 1, 3))
    assert_unharmed(result)
    for finding in result.findings:
        assert 0 <= finding.onset <= finding.time == finding.index
        assert 0 <= finding.evp <= 1
        assert finding.p_value is None or 0 <= finding.p_value <= 1
        assert finding.channel in finding.summary


@examples
@given(seed=seeds, channels=widths, cuts=st.lists(st.floats(0, 1), max_size=12))
def test_batch_boundaries_and_interleaving_change_nothing(detector, seed, channels, cuts):
    series = np.stack([faulty(detector, seed + key, channels) for key in range(3)])
    keys, length, _ = series.shape
    rows = np.random.default_rng(seed).permutation(np.repeat(np.arange(keys), length))
    times = np.empty_like(rows)
    for key in range(keys):
        times[rows == key] = np.arange(length)

    mixed = detector.allocate(keys, channels)
    evp, found = [], []
    for part in np.split(np.arange(len(rows)), sorted(int(cut * len(rows)) for cut in cuts)):
        scores = step(detector, mixed, rows[part], times[part], series[rows[part], times[part]], bands=False)
        evp.append(scores.evp)
        scores.findings["reading"] = part[scores.findings["reading"]]
        found.append(scores.findings)
    evp, found = np.concatenate(evp), np.concatenate(found)

    for key in range(keys):
        alone = detector.allocate(1, channels)
        scores = step(detector, alone, np.zeros(length), np.arange(length), series[key])
        own = found[rows[found["reading"]] == key]
        own["reading"] = times[own["reading"]]
        np.testing.assert_array_equal(evp[rows == key], scores.evp)
        assert own.tobytes() == scores.findings.tobytes()
        assert save_rows(mixed, np.array([key])).tobytes() == save_rows(alone, np.array([0])).tobytes()


@pytest.mark.parametrize("channels", [1, 3])
def test_one_by_one_with_a_save_and_load_at_every_reading_equals_a_batch(detector, channels):
    values = faulty(detector, 6, channels)
    whole, single = Monitor(detector, channels), Monitor(detector, channels)
    result, verdicts = whole.scan(values), []
    for reading in values:
        verdicts.append(single.update(reading))
        single = Monitor.load(single.save())
    np.testing.assert_array_equal(np.array([verdict.evp for verdict in verdicts], float), result.evp)
    np.testing.assert_array_equal([verdict.high for verdict in verdicts], result.high)
    assert tuple(finding for verdict in verdicts for finding in verdict.findings) == result.findings
    assert single.save() == whole.save()


@examples
@given(seed=seeds, channels=widths, exponent=st.floats(-9, 9), zero=st.floats(-1e4, 1e4))
def test_unit_and_zero_change_no_event(detector, seed, channels, exponent, zero):
    values = faulty(detector, seed, channels)
    units = 10 ** (exponent * np.array([1, -1, 0.5])[:channels])
    assert events(scan(detector, (values + zero) * units)) == events(scan(detector, values))


def test_state_is_bounded_plain_and_starts_from_zero(detector):
    values = faulty(detector, 2, 2)
    state = detector.allocate(1, 2)
    size = row_size(state)
    assert not save_rows(state, np.array([0])).any()
    for array in state:
        fields = [field[0] for field in (array.dtype.fields or {"": [array.dtype]}).values()]
        assert not array.dtype.hasobject
        assert sum(field.itemsize for field in fields) == array.dtype.itemsize, "padding would be saved"

    grow(state, 3)
    arguments = np.full(len(values), 2), np.arange(len(values)), values
    first = step(detector, state, *arguments)
    assert row_size(state) == size
    assert not save_rows(state, np.array([0, 1])).any()
    clear_rows(state, np.array([2]))
    np.testing.assert_array_equal(step(detector, state, *arguments).evp, first.evp)


@pytest.mark.parametrize("oddity", ["absent", "patchy", "late", "gone", "infinite", "constant", "duplicated"])
def test_an_odd_channel_does_no_harm(detector, oddity):
    values = faulty(detector, 3, 3)
    index, odd = np.arange(len(values)), values[:, 2]
    values[:, 2] = {
        "absent": np.nan,
        "patchy": np.where(index % 3 == 0, np.nan, odd),
        "late": np.where(index < len(values) - WATCHED + 50, np.nan, odd + 1000),
        "gone": np.where(index < len(values) - WATCHED + 50, odd, np.nan),
        "infinite": np.where(index % 7 == 0, np.inf, odd),
        "constant": 0.1,
        "duplicated": values[:, 1],
    }[oddity]
    assert_unharmed(scan(detector, values))


def test_readings_without_a_usable_value_change_nothing(detector):
    values = faulty(detector, 7)
    places = np.arange(0, len(values), 9)
    holed = np.insert(values, places, np.resize([np.nan, np.inf, -np.inf], (len(places), 1)), axis=0)
    result = Monitor(detector).scan(holed, np.insert(np.arange(len(values)), places, places))
    assert result.skipped.sum() == len(places)
    np.testing.assert_array_equal(result.evp[~result.skipped], scan(detector, values).evp)


@pytest.mark.parametrize("size", [1e9, LARGEST_VALUE, -LARGEST_VALUE])
def test_a_huge_value_does_no_harm(detector, size):
    values = faulty(detector, 4)
    values[-WATCHED + 20] = size
    assert_unharmed(scan(detector, values))


def test_a_constant_series_raises_no_outlier_or_change(detector):
    result = scan(detector, np.full_like(healthy(detector, 0), 0.1))
    assert {finding.kind for finding in result.findings} <= {"stuck"}
    assert not result.warming_up[-1]


def test_a_step_after_a_flat_run_is_noticed_and_then_accepted(detector):
    values = np.full_like(healthy(detector, 0), 0.1)
    values[-400:] = 7.0
    flagged = [finding.index - len(values) for finding in scan(detector, values).findings if finding.kind != "stuck"]
    assert flagged
    assert -400 <= min(flagged) <= max(flagged) < -100


def test_bad_settings_get_an_error_that_names_them(detector):
    kind = type(detector)
    for budget in (0, -1, math.nan, math.inf):
        with pytest.raises(ValueError, match="false_alarm_every"):
            kind(false_alarm_every=budget)
    with pytest.raises(msgspec.ValidationError, match="no_such_setting"):
        msgspec.convert({"no_such_setting": 1}, kind)
    for field in msgspec.structs.fields(kind):
        for bad in (math.nan, *([-1] if field.type in (int, int | None) and field.name != "seed" else [])):
            with pytest.raises(msgspec.ValidationError, match=field.encode_name):
                msgspec.convert({field.encode_name: bad}, kind)


def test_the_widest_state_fits_a_kafka_message(detector):
    assert row_size(detector.allocate(1, detector.most_channels())) < 900_000


def test_equal_and_backward_times_do_no_harm(detector):
    values = faulty(detector, 5)
    times = 1.7e9 + np.arange(len(values)) // 3
    times[[10, -WATCHED + 20]] += 1e9
    scores = step(detector, detector.allocate(1, 1), np.zeros(len(values)), times, values)
    assert ((scores.evp[SPIKE - 50 : SPIKE] >= 0) & (scores.evp[SPIKE - 50 : SPIKE] <= 1)).all()
    assert 0 < len(set(scores.findings["reading"])) < WATCHED / 4


def test_a_new_budget_keeps_what_was_learned(detector):
    assert msgspec.structs.replace(detector, false_alarm_every=60.0).fingerprint() == detector.fingerprint()
