from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest

from detectors import Kalman, Monitor
from detectors.saved import Saved


class FlowOnly(Kalman, frozen=True, kw_only=True):
    def named_channels(self):
        return ("flow",)


@pytest.fixture
def values():
    values = np.random.default_rng(0).normal(size=(200, 2))
    values[150, 1] = 15
    return values


def test_one_at_a_time_equals_an_array(values):
    whole = Monitor(Kalman(), ["a", "b"]).scan(values)
    monitor = Monitor(Kalman(), ["a", "b"])
    verdicts = [monitor.update({"b": b, "a": a}) for a, b in values]
    assert [verdict.evp for verdict in verdicts] == [None] * 100 + list(whole.evp[100:])
    assert [verdict.warming_up for verdict in verdicts] == list(whole.warming_up)
    assert sum((verdict.findings for verdict in verdicts), ()) == whole.findings != ()


def test_unusable_readings_are_skipped_but_keep_their_index(values):
    monitor = Monitor(Kalman(), 2)
    for reading in None, [np.nan, None], [np.inf, -1e101], {}, np.ma.masked_all(2):
        verdict = monitor.update(reading)
        assert (verdict.skipped, verdict.warming_up, verdict.evp, monitor.progress) == (True, False, None, 0)
    assert 155 in [finding.index for finding in monitor.scan(values).findings]


def test_a_detector_gets_only_the_channels_it_names(values):
    result = Monitor(FlowOnly(), ["speed", "flow"]).scan(values)
    assert result.findings == Monitor(FlowOnly()).scan(values[:, 1]).findings != ()
    assert np.isnan(result.expected[100:, 0]).all()
    assert np.isfinite(result.expected[100:, 1]).all()
    with pytest.raises(ValueError, match="needs the channels \\['flow'\\]"):
        Monitor(FlowOnly(), ["speed"])


def test_times_may_be_datetimes(values):
    monitor = Monitor(Kalman(), 2)
    monitor.scan(values[:150], np.datetime64("2026-01-01") + np.arange(150).astype("m8[ms]"))
    moment = datetime(2026, 1, 2, tzinfo=UTC)
    assert monitor.update(values[150], moment).findings[0].time == moment.timestamp()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.update(1.0), "shape"),
        (lambda m: m.update({"c": 1}), "unknown channels"),
        (lambda m: m.update(["1", "x"]), "real numbers"),
        (lambda m: m.update([1j, 2]), "real numbers"),
        (lambda m: m.scan([[1, 2], [3]]), "real numbers"),
        (lambda m: m.update([1, 2], 9), "go back"),
        (lambda m: m.update([1, 2], np.nan), "finite"),
        (lambda m: m.scan([[1, 2]], [11, 12]), "one per reading"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, message):
    monitor = Monitor(Kalman(), ["a", "b"])
    monitor.update([0, 0], 10)
    before = monitor.save()
    with pytest.raises(ValueError, match=message):
        call(monitor)
    assert monitor.save() == before


@pytest.mark.parametrize("channels", [0, [], ["a", "a"], [1, 2], 65])
def test_bad_channels_are_refused(channels):
    with pytest.raises(ValueError, match="channels"):
        Monitor(Kalman(), channels)


def altered(data, **changes):
    return msgspec.structs.replace(Saved.decode(data), **changes).encode()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not a saved monitor"),
        (lambda data: data[:-1], "damaged"),
        (lambda data: data[:5] + b"\x09" + data[6:], "format 9"),
        (lambda data: altered(data, state_version=99), "version 99"),
        (lambda data: altered(data, detector="other"), "not installed"),
        (lambda data: altered(data, state=b"abc"), "3 bytes"),
    ],
)
def test_bad_saves_are_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        Monitor.load(spoil(Monitor().save()))


def test_a_load_upgrades_earlier_state_step_by_step(values, monkeypatch):
    """In this made-up past, the state had a spare byte for each channel, and was then in reverse."""
    monitor = Monitor(Kalman(), 2)
    monitor.scan(values)
    state = Saved.decode(monitor.save()).state
    second = altered(monitor.save(), state_version=2, state=state[::-1])
    first = altered(monitor.save(), state_version=1, state=state[::-1] + b"\0\0")
    monkeypatch.setattr(Kalman, "state_version", 3)
    with pytest.raises(ValueError, match="holds version 1 of kalman's state"):
        Monitor.load(first)
    steps = {1: lambda old, channels: old[:-channels], 2: lambda old, _: old[::-1]}
    monkeypatch.setattr(Kalman, "upgrade_state", lambda _, version, *rest: steps[version](*rest))
    assert Monitor.load(first).save() == Monitor.load(second).save() == monitor.save()


def test_a_load_may_retune_but_not_reshape(values):
    monitor = Monitor(Kalman(), 2)
    monitor.scan(values)
    assert Monitor.load(monitor.save(), Kalman(threshold=0.999)).progress == 1
    with pytest.raises(ValueError, match="cannot continue"):
        Monitor.load(monitor.save(), Kalman(order=3))
