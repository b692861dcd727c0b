"""The kernels against plain numpy, and against themselves as plain Python."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.accuracy.signals import correlated, duty_cycle, wave
from detectors import Auto, Monitor
from detectors.auto import constants
from detectors.auto.state import Scratch
from detectors.auto.step import Settings, step_batch
from detectors.core.scores import Batch, Scores
from tests.detectors.auto import oracle
from tests.support.rows import START

COURSES = {"steady": np.zeros(1500), "trend": 0.01 * np.arange(1500), "oscillation": wave(1500, 11.3)}


@pytest.mark.parametrize("course", COURSES)
def test_forecasts_and_statistics_are_the_oracles(course):
    values = 50 + COURSES[course] + np.random.default_rng(0).uniform(-1, 1, 1500)
    state, scratch, seen = Auto().allocate(1, 1), Scratch.sized(1), []
    for index, value in enumerate(values):
        batch = Batch(np.zeros(1, np.int64), np.array([START + 1.0 * index]), np.array([[value]]))
        step_batch(state, batch, batch.times, Scores.blank(batch), Settings(1e9, False), scratch)
        state.gauges["sensitivity"] = 0  # no limits, so nothing is flagged or censored
        seen.append((scratch.looks[0]["expected"], scratch.statistics[0].copy()))
    for (expected, found), (truth, wanted) in zip(seen[constants.INITIAL :], oracle.statistics(values), strict=True):
        assert expected == pytest.approx(truth, abs=1e-5)
        assert {which: found[which] for which in wanted} == pytest.approx(wanted, abs=1e-4)


def eventful_findings():
    rng, minutes = np.random.default_rng(0), np.arange(2600)
    values = np.c_[correlated(rng, 2600, 2), duty_cycle(rng, 2600), 10 * wave(2600, 40) + rng.standard_normal(2600)]
    values[700, 0] += 20
    values[1200:, 1] += 10
    values[1700:2100, 2] = rng.standard_normal(400)
    values[2400:, 3] = 1.0
    found = Monitor(Auto(), 4).scan(values, START + 120.0 * minutes).findings
    return [[each.kind, each.index, each.channel] for each in found]


def test_it_finds_the_same_with_the_jit_off():
    code = f"import json, {__name__} as tests; print(json.dumps(tests.eventful_findings()))"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout) == (compiled := eventful_findings())
    assert {kind for kind, _, _ in compiled} == {"outlier", "change_point", "stuck"}
