"""The blog post "Anomaly Detection in Time Series", of 22 August 2017.

Its states are listed here in the order low, medium, high.
"""

from functools import partial

import numpy as np
from hmmlearn.hmm import GaussianHMM

from benchmarks.papers.experiment import Claim, Outcome, data_file
from detectors import Hmm

MEANS, VARIANCES, COUNTS = (400, 466, 541), (907, 225, 776), (353, 268, 387)
LOW, MEDIUM, HIGH = range(3)


def closes():
    return np.genfromtxt(data_file("ibm.csv"), delimiter=",", skip_header=1, skip_footer=1, usecols=1)


def in_hmmlearn(regimes):
    """Return hmmlearn's model with the same parameters."""
    model = GaussianHMM(len(regimes.means), "full", init_params="")
    model.startprob_ = np.full(len(regimes.means), 1 / len(regimes.means))
    model.transmat_, model.means_, model.covars_ = regimes.transitions, regimes.means, regimes.covariances
    return model


def ibm():
    """Three regimes in IBM's closing prices, 1962 to 1965."""
    prices = closes()
    regimes = Hmm(states=3).fit(prices)
    means, variances, moves = regimes.means.ravel(), regimes.covariances.ravel(), regimes.transitions
    states = regimes.beliefs.argmax(axis=1)
    counts = np.bincount(in_hmmlearn(regimes).predict(prices[:, None]))  # the text's table is of Viterbi's path
    changes = np.flatnonzero(np.diff(states)) + 1
    chosen = len(Hmm(most_states=8).fit(prices).means)
    claims = [
        Claim(f"The means are {_listed(MEANS)}", _listed(means, 1), np.allclose(means, MEANS, rtol=0.005)),
        Claim(
            f"The variances are {_listed(VARIANCES)}", _listed(variances, 1), np.allclose(variances, VARIANCES, 0.02)
        ),
        Claim(
            "Each state lasts with a probability of 0.98 or more",
            f"{_listed(moves.diagonal(), 3)}. The filter changes state on {len(changes)} of {len(prices)} days",
            bool((moves.diagonal().round(2) >= 0.98).all()),
        ),
        Claim(f"The states hold {_listed(COUNTS)} days", _listed(counts), np.allclose(counts, COUNTS, rtol=0.02)),
        Claim(
            "Low prices move to high ones, and never to medium ones",
            f"Low to high {moves[LOW, HIGH]:.4f}, low to medium {moves[LOW, MEDIUM]:.4f}",
            bool(moves[LOW, HIGH] > moves[LOW, MEDIUM]),
        ),
        Claim(
            "The series starts in the low state",
            f"The first close is {prices[0]:.0f}, which is high with probability {regimes.beliefs[0, HIGH]:.3f}",
            bool(states[0] == LOW),
        ),
        Claim("Three states look best", f"Cross-validation chooses {chosen} of up to 8", chosen == 3),
    ]
    return Outcome(claims, partial(_draw, prices, regimes, changes))


def _listed(numbers, decimals=0):
    return ", ".join(f"{number:.{decimals}f}" for number in numbers)


def _draw(prices, regimes, changes, figure):
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    above.plot(prices, linewidth=0.8, label="close")
    above.plot(regimes.means[regimes.beliefs.argmax(axis=1), 0], color="black", linewidth=0.8, label="the state's mean")
    above.vlines(changes, prices.min(), prices.max(), color="tab:red", linewidth=0.6, label="change of state")
    above.set_ylabel("dollars")
    above.legend()
    below.stackplot(np.arange(len(prices)), regimes.beliefs.T, labels=("low", "medium", "high"))
    below.set(xlabel="trading day", ylabel="filtered probability")
    below.legend()


EXPERIMENTS = [ibm]
