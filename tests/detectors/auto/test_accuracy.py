"""The detection targets, on seeded signals and on the public data."""

import pytest

from benchmarks.accuracy.contenders import CONTENDERS
from benchmarks.accuracy.public import nab, skab
from benchmarks.accuracy.signals import FAULTS
from benchmarks.accuracy.synthetic import HEALTHY_KINDS, LEAST_CAUGHT, false_alarms, share_caught

AUTO = CONTENDERS["auto"]


@pytest.mark.parametrize("kind", HEALTHY_KINDS)
def test_a_healthy_sensor_keeps_within_twice_the_budget(kind):
    alarms = false_alarms(AUTO, kind, seed=0)
    assert alarms.holds, alarms


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_caught_in_time_as_the_right_kind(kind):
    assert share_caught(AUTO, kind, seed=0) >= LEAST_CAUGHT


def test_nab(data_dir):
    assert nab(AUTO, data_dir)["score"] >= 66


def test_skab(data_dir):
    assert skab(AUTO, data_dir)["score"] >= 50


def test_the_published_rule_fails_these_checks():
    assert not false_alarms(CONTENDERS["kalman"], "white noise", seed=0).holds
    assert share_caught(CONTENDERS["kalman"], "frozen", seed=0) < LEAST_CAUGHT
