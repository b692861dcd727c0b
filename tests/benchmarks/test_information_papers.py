"""The claims of Filippone and Sanguinetti, and of the text on hidden Markov models, that hold."""

import pytest
from matplotlib.figure import Figure

from benchmarks.papers import filippone_sanguinetti as slides
from benchmarks.papers import hmm_regimes


def holding(outcome):
    figure = Figure()
    outcome.draw(figure)
    assert figure.axes
    assert all(axes.has_data() for axes in figure.axes)
    return [claim.published for claim in outcome.claims if claim.holds]


@pytest.mark.parametrize(
    "experiment", [slides.univariate, slides.multivariate, slides.mixture, slides.ar10, slides.ar50]
)
def test_the_false_alarm_rate_holds_where_maximum_likelihood_overshoots(experiment):
    outcome = experiment()
    assert len(holding(outcome)) == len(outcome.claims) >= 2, outcome.claims


def test_on_iris_maximum_likelihood_overshoots_further():
    for_each_species = [claim for claim in holding(slides.iris(seeds=20)) if "maximum likelihood overshoots" in claim]
    assert len(for_each_species) == 3


def test_on_iris_the_exact_test_overshoots_on_flowers_and_not_on_their_twins():
    *_, flowers, twins = slides.iris_readings(seeds=15).claims
    assert (flowers.holds, twins.holds) == (False, True)


@pytest.mark.usefixtures("data_dir")
def test_ibm_has_the_published_regimes():
    assert holding(hmm_regimes.ibm()) == [
        "The means are 400, 466, 541",
        "The variances are 907, 225, 776",
        "Each state lasts with a probability of 0.98 or more",
    ]
