"""Simulated bearings, whose faults are known."""

import numpy as np
import pytest

from benchmarks.vibration.simulated import SURROUNDINGS, parts_named
from consumer.demo.bearing import Motor
from detectors.core.detector import WEEK
from detectors.vibration.burst import Burst
from detectors.vibration.case import CASE, weigh
from detectors.vibration.diagnosis import signs_among
from detectors.vibration.geometry import PARTS, orders_of, suspects_in
from detectors.vibration.lines import Line
from detectors.vibration.sign import Sign
from tests.support.bursts import tone

MOTOR = Motor(length=12_800)
SUSPECTS = suspects_in("one", orders_of(*MOTOR.geometry))
OUTER = SUSPECTS[0]


def named(make, speeds=(1700,) * 5, error=1.0):
    random, cases = np.random.default_rng(0), dict(zip(SUSPECTS, np.zeros(4, CASE), strict=True))
    for number, speed in enumerate(speeds):
        burst = Burst.of(make(random, speed), MOTOR.rate, "g", error * speed / 60)
        for suspect, sign in signs_among({"x": burst}, SUSPECTS).items():
            weigh(cases[suspect], sign, 600.0 * number, 4 * WEEK)
    return [suspect.part for suspect, case in cases.items() if case["step"]]


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("slip", "error"), [(0, 1), (0.015, 1), (0.005, 1.036), (0.005, 0.964)])
def test_a_part_is_named_through_slip_a_wrong_clock_and_changes_of_speed(part, slip, error):
    motor, speeds = MOTOR._replace(slip=slip), (1400, 2900, 1750, 2200, 1900, 2500)
    assert named(lambda random, speed: motor.burst(random, speed, part, 1), speeds, error) == [part]


@pytest.mark.parametrize("surroundings", SURROUNDINGS)
def test_no_sound_bearing_is_blamed_and_no_other_part(surroundings):
    seeds = range(900_000, 900_008)
    assert [seed for seed in seeds if parts_named(seed, surroundings, None, 0, bursts=8)] == []
    found = [(PARTS[seed % 4], parts_named(seed, surroundings, PARTS[seed % 4], 3, bursts=5)) for seed in seeds]
    assert all(parts <= {part} for part, parts in found)
    assert sum(bool(parts) for _, parts in found) > len(seeds) / 2


def struck(order, swing=lambda at: 1.0):
    def make(random, speed):
        turns = MOTOR.turns(speed)
        at = (np.arange(turns[-1] * order) + random.normal(0.5, 0.01, int(np.ceil(turns[-1] * order)))) / order
        return MOTOR.burst(random, speed) + 0.15 * MOTOR.ringing(turns, at, swing(at))

    return make


@pytest.mark.parametrize("passes", [1.0, SUSPECTS[3].order], ids=["the shaft", "the cage"])
def test_an_outer_race_is_one_defect_whatever_modulates_it(passes):
    assert named(struck(OUTER.order, lambda at: 1 + 0.7 * np.cos(2 * np.pi * passes * at))) == ["outer_race"]


def test_a_side_band_of_an_unknown_rhythm_names_nothing():
    assert named(struck(OUTER.order + 1, lambda at: 1 + np.cos(2 * np.pi * at))) == []


def test_a_harmonic_of_something_slower_names_nothing():
    assert named(struck(OUTER.order / 3)) == []


def test_tones_that_beat_at_a_fault_frequency_name_nothing():
    def make(random, speed):
        frequencies = 4000 + OUTER.order * speed / 60 * np.arange(4)
        return MOTOR.burst(random, speed) + sum(tone(each, 0.03, MOTOR.rate, MOTOR.length) for each in frequencies)

    assert named(make) == []


def test_the_clearest_axis_is_the_evidence():
    random = np.random.default_rng(0)
    bursts = {
        axis: Burst.of(MOTOR.burst(random, 1700, "outer_race", damage), MOTOR.rate, "g", 1700 / 60)
        for axis, damage in {"x": 0, "y": 2, "z": 0.4}.items()
    }
    sign = signs_among(bursts, SUSPECTS)[OUTER]
    assert sign.axis == "y"
    assert sign.frequency == pytest.approx(OUTER.order * 1700 / 60 * (1 - MOTOR.slip), rel=0.003)


def test_uniform_p_values_keep_the_budget():
    """A sound bearing's are larger still."""
    case, alarms, bursts, every = np.zeros(1, CASE)[0], 0, 30_000, 100
    for time, p_value in enumerate(np.random.default_rng(0).random(bursts).tolist()):
        weigh(case, Sign(p_value, 100, 1, (Line(100, 10, 1),)), time, every)
        if case["step"]:
            alarms += 1
            case["step"] = case["evidence"] = case["shown"] = 0
    assert alarms <= 0.1 * bursts / every


@pytest.mark.parametrize("length", [64, 65, 257, 4099])
@pytest.mark.parametrize("rate", [1, 800, 25_600, 1e9])
def test_any_size_rate_and_speed_gives_probabilities(length, rate):
    samples = np.random.default_rng(0).standard_t(2, length)
    for shaft in rate * np.array([0, 1e-9, 0.001, 0.03, 0.3, 0.99]):
        signs = signs_among({"x": Burst.of(samples, rate, "g", shaft)}, SUSPECTS)
        assert all(0 <= sign.p_value <= 1 for sign in signs.values())
