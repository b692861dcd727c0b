import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from detectors import Machine, Monitor

DOCS = Path(__file__).parents[3] / "docs"


def pump():
    return Machine(["speed", "oil", "flow"], context=["speed"], reference=timedelta(hours=8), high={"oil": 200})


def life(count=2000):
    rng, at = np.random.default_rng(0), np.arange(count)
    speed, recipe = rng.uniform(500, 1500, count), at // 40 % 2
    oil = speed / 50 + 30 * recipe + np.maximum(at - 1000, 0) / 50 + rng.standard_normal(count)
    values = np.c_[speed, oil, rng.standard_normal(count)]
    values[rng.random(values.shape) < 0.02] = np.nan
    return values, 60.0 * at, at % 20 < 17, np.array(["thin", "thick"])[recipe]


def scan(machine, readings, part=slice(None)):
    values, times, running, modes = (each[part] for each in readings)
    return machine.scan(values, times, running=running, modes=modes)


def test_any_split_with_a_save_in_between_equals_one_scan():
    readings, whole, machine, parts = life(), pump(), pump(), []
    expected = scan(whole, readings)
    for part in np.split(np.arange(2000), [0, 1, 13, 14, 300, 481, 1200, 1201, 1700]):
        machine = Machine.load(machine.save())
        parts.append(scan(machine, readings, part))
    assert sum((part.findings for part in parts), ()) == expected.findings != ()
    np.testing.assert_array_equal(np.concatenate([part.health for part in parts]), expected.health)
    np.testing.assert_array_equal(np.concatenate([part.expected for part in parts]), expected.expected)
    assert machine.save() == whole.save()
    assert (machine.mode, machine.health, machine.time_to_limit.channel) == ("thick", expected.health[-1], "oil")


def test_state_does_not_grow_with_age():
    machine, readings = pump(), life(200_000)
    scan(machine, readings, slice(70_000))
    size = len(machine.save())
    scan(machine, readings, slice(70_000, None))
    assert len(machine.save()) == size


@pytest.mark.parametrize("seed", range(5))
def test_extreme_values_and_equal_times_leave_health_a_number(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice([0, 1, 1e-300, 1e100, -1e100, np.nan, np.inf], (3000, 3), p=rng.dirichlet(np.ones(7)))
    machine = Machine(["a", "b", "c"], context=["a"][: seed % 2], reference=30, high={"b": 2}, low={"c": -2})
    health = machine.scan(values, np.arange(3000) // 500, running=rng.random(3000) < 0.9).health
    assert ((health[1000:] >= 0) & (health[1000:] <= 1)).all()


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"context": ["load"]}, "context names"),
        ({"context": ["oil"]}, "at least one"),
        ({"reference": 5}, "20 readings or more"),
        ({"reference": 86400.0}, "timedelta"),
        ({"high": {"flow": 1}}, "not among the watched"),
        ({"high": {"oil": np.nan}}, "finite number"),
        ({"high": {"oil": 1}, "low": {"oil": 2}}, "below high"),
        ({"false_alarm_every": 0}, "positive time"),
    ],
)
def test_bad_settings_are_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        Machine(["oil"], **settings)


@pytest.mark.parametrize("extra", [{"running": [True]}, {"running": [2] * 9}, {"modes": range(9)}, {"modes": "a"}])
def test_bad_readings_change_nothing(extra):
    machine = Machine(["oil"])
    saved = machine.save()
    with pytest.raises(ValueError, match=next(iter(extra))):
        machine.scan(np.ones(9), **extra)
    assert machine.save() == saved


def test_a_monitor_is_not_a_machine():
    with pytest.raises(ValueError, match="not a Machine"):
        Machine.load(Monitor().save())


def test_the_manuals_example_prints_what_it_says(capsys):
    text = (DOCS / "library.md").read_text()
    code, shown = re.search(r"```python\n([^`]*Machine\([^`]*)```\n\n```text\n([^`]*)```", text).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown
