"""The claims of Lee and Roberts, Vrba, and Ma and Perkins that hold, and the command that reruns them."""

import os
import subprocess
import sys

import pytest
from matplotlib.figure import Figure

from benchmarks.papers import lee_roberts, ma_perkins, vrba
from benchmarks.papers.experiment import ROOT

SEEDED = {
    lee_roberts.artificial: [
        "Observation space: all four outliers",
        "Observation space: false alarms, none",
        "State space: all four outliers",
        "State space: false alarms, one",
    ],
    lee_roberts.evp_and_density: [],
    lee_roberts.joins: [],
    vrba.perturbation: ["The output shows nothing there"],
    vrba.parameter_change: ["The joint density is lowest at the event", "The output shows nothing there"],
    ma_perkins.synthetic: [
        "Projected: the burst in x2 is found",
        "Projected: x2 has no false alarm",
        "Not projected: the burst is found",
    ],
}
RECORDED = {
    lee_roberts.well_log: ["Observation space: the valley", "State space: the valley"],
    lee_roberts.well_log_with_shifts: [
        "Observation space: the valley",
        "Observation space: two of the baseline's shifts",
        "State space: the valley",
    ],
    lee_roberts.dow_jones: [
        "State space: a change a little before the conviction",
        "State space: a change a little after the embargo",
        "State space: a change at the resignation",
    ],
    lee_roberts.noise_choices: [],
    ma_perkins.laser: [
        "The novel points are those that the eye picks, taken here as the collapses of the oscillation",
        "Both spaces give much the same",
    ],
}


@pytest.mark.parametrize("experiment", SEEDED | RECORDED)
def test_these_claims_hold_and_no_others(experiment, request):
    """One that begins to hold fails this too, since docs/papers.md would be out of date."""
    if experiment in RECORDED:
        request.getfixturevalue("data_dir")
    outcome, figure = experiment(), Figure()
    assert [claim.published for claim in outcome.claims if claim.holds] == (SEEDED | RECORDED)[experiment]
    outcome.draw(figure)
    assert figure.axes
    assert all(axes.lines for axes in figure.axes)


def test_vrbas_perturbation_stands_out_less_in_any_filter_than_in_the_true_noise():
    outcome = vrba.perturbation_readings(seeds=20)
    outcome.draw(Figure())
    *filters, noise, _ = (int(claim.result.split()[0]) for claim in outcome.claims)
    assert 0 < max(filters) < noise


def test_a_scale_that_clears_the_clean_sinusoid_loses_the_burst():
    outcome = ma_perkins.synthetic_readings(seeds=2)
    outcome.draw(Figure())
    [result] = (claim.result for claim in outcome.claims if "ten times" in claim.published)
    assert result == "x1 is clean in 2 of 2 seeds. x2 has the burst alone in 0 of 2 seeds"


def test_without_data_the_command_draws_what_it_can_and_names_what_is_missing(tmp_path):
    command = [sys.executable, "-m", "benchmarks.papers", "lee_roberts", "--figures", tmp_path]
    environment = os.environ | {"TAILWATCH_DATA": str(tmp_path)}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    assert "alan-turing-institute/TCPD" in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {
        f"lee_roberts-{name}.png" for name in ("artificial", "evp_and_density", "joins")
    }
