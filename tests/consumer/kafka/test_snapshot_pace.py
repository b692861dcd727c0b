"""How fast series are saved. Times are given, not measured."""

import math

import numpy as np
import pytest

from consumer.kafka.retention import ASSUMED, Retention, retention_in
from consumer.kafka.snapshot_pace import Moment, SnapshotPace
from consumer.model.outcome import Snapshot
from consumer.model.readings import Messages

WEEK = Retention(7 * 86400)


def share_after(seconds=0, messages=0, series=1, *, worked=0, interval=None, retention=WEEK, lag=0, age=0, record=3600):
    pace = SnapshotPace(rereads=False)
    pace.retention = retention
    pace.on_saved([Snapshot(b"", bytes(record))] * 10_000)
    assert pace.take_turn(Moment(100, 5), 10, series, interval, live=True) == 0
    if messages:
        pace.on_input(Messages([b"k" * 10] * messages, [b"v" * 50] * messages, np.arange(messages), np.zeros(messages)))
    pace.on_lag(lag, age)
    return pace.take_turn(Moment(100 + seconds, 5 + worked), 10 + messages, series, interval, live=True)


@pytest.mark.parametrize(
    ("seconds", "messages", "series", "share"), [(15, 10, 1, 0.25), (15, 10**6, 1, 0.5), (0, 10**6, 100_000, 0.1)]
)
def test_an_interval_is_cut_short_only_by_a_backlog(seconds, messages, series, share):
    assert share_after(seconds, messages, series, interval=60, worked=seconds, retention=Retention(1, 1)) == share


@pytest.mark.parametrize("record", [3000, 3600, 5000])
def test_slow_sensors_write_a_little_less_state_than_input(record):
    written = share_after(10, 25_000, 25_000, record=record) * 25_000 * record
    assert written / (25_000 * 60) == pytest.approx(0.9, rel=0.01)


def test_a_few_fast_sensors_are_not_saved_for_input_that_is_quickly_read_again():
    assert share_after(1, 10_000, 10) == 0.01


@pytest.mark.parametrize(
    ("circumstances", "cycle"),
    [
        ({}, 3600),
        ({"retention": Retention(math.inf)}, 3600),
        ({"retention": Retention(3600)}, 360),
        ({"retention": Retention(100)}, 10),
        ({"retention": ASSUMED}, 60),
        ({"age": 4 * 86400}, 60),
        ({"retention": Retention(math.inf, 10**9), "lag": 10**7}, 60),
        ({"worked": 1}, 120),
    ],
)
def test_a_slow_partition_is_saved_by_the_clock(circumstances, cycle):
    assert share_after(1, 1, 1000, **circumstances) == pytest.approx(1 / cycle)


def test_a_cycle_fits_into_a_tenth_of_retention_by_size():
    assert share_after(0, 1000, 1000, retention=Retention(math.inf, 1_300_000)) == pytest.approx(1)


def test_a_catch_up_ends_with_one_whole_cycle():
    pace = SnapshotPace(rereads=True)
    assert [pace.take_turn(Moment(0, 0), 0, 1, None, live=live) for live in (False, True, True)] == [0, 1, 0]


@pytest.mark.parametrize(
    ("settings", "retention"),
    [
        ({}, ASSUMED),
        ({"retention.ms": "5000", "retention.bytes": "-1"}, Retention(5)),
        ({"retention.ms": "-1", "retention.bytes": "900"}, Retention(math.inf, 900)),
        ({"cleanup.policy": "compact", "retention.ms": "5000", "min.compaction.lag.ms": "0"}, ASSUMED),
        ({"cleanup.policy": "compact", "min.compaction.lag.ms": "7200000"}, Retention(7200)),
        ({"cleanup.policy": "compact,delete", "retention.ms": "5000", "retention.bytes": "9"}, Retention(5, 9)),
    ],
)
def test_retention_is_the_least_that_the_settings_promise(settings, retention):
    assert retention_in(settings) == retention
