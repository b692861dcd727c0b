"""Vrba, "Adaptive Novelty Detection with Generalized Extreme Value Distribution".

The text gives neither μ nor a, which are 0.5 and 1 here, and N(0, 0.1) is read as a standard deviation.
"""

from functools import partial

import numpy as np

from benchmarks.papers.experiment import Claim, Outcome, draw_shares, rate
from detectors import LearningEntropy, Monitor, NlmsGev

LENGTH, EVENT = 11_000, 10_000
SETTLED = 1000  # readings that stand in for the paper's initial estimate, and are not searched
FILTER = {"target": "d", "inputs": ("x1", "x2"), "standardise": False}
SMALL_INPUT = 0.3  # an increment is in proportion to its input
REFIT = 100  # where the paper has 1. Over thousands of readings, one more hardly moves a fit

# What the text leaves open: μ, a, and whether the 0.1 in N(0, 0.1) is a deviation or a variance.
READINGS = (
    *((rate, 1.0, 0.1) for rate in (0.01, 0.1, 0.5, 1.0)),
    (0.1, 0.001, 0.1),
    (1.0, 100.0, 0.1),  # a large a slows the filter, so μ makes up for it
    (0.1, 1.0, 0.1**0.5),
)


def perturbed(seed, deviation=0.1):
    """Equations 12 and 13, as columns d, x1 and x2."""
    random = np.random.default_rng(seed)
    inputs, noise = random.normal(size=(LENGTH, 2)), random.normal(0, deviation, LENGTH)
    noise[EVENT] += 0.5
    return np.c_[inputs.sum(axis=1) + noise, inputs]


def changed(seed):
    """Equation 14."""
    random = np.random.default_rng(seed)
    inputs, noise = random.normal(size=(LENGTH, 2)), random.normal(0, 0.1, LENGTH)
    weights = np.where(np.arange(LENGTH)[:, None] < EVENT, [1, 1], [1.6, 0.4])
    return np.c_[(weights * inputs).sum(axis=1) + noise, inputs]


def perturbation(seeds=200):
    """Experiment A: one reading is perturbed."""
    return _compare([perturbed(seed) for seed in range(seeds)], alphas=(1, 5, 10), reach=1)


def parameter_change(seeds=200):
    """Experiment B: the system's parameters step."""
    return _compare([changed(seed) for seed in range(seeds)], alphas=(2, 3, 4, 7, 9), reach=10)


def perturbation_readings(seeds=100):
    """Experiment A, by what the text leaves open."""
    elsewhere, found = np.r_[SETTLED:EVENT, EVENT + 30 : LENGTH], {}

    def peaks(statistic):
        return statistic[EVENT] > statistic[elsewhere].max()

    for learning_rate, regularisation, deviation in READINGS:
        detector = NlmsGev(
            **FILTER, window="all", refit_every=REFIT, learning_rate=learning_rate, regularisation=regularisation
        )
        name = f"μ = {learning_rate:g}, a = {regularisation:g}, noise of {deviation:.2g}"
        found[name] = [peaks(-detector.log_density(perturbed(seed, deviation))) for seed in range(seeds)]
    # Two ceilings: a detector that is told the noise itself, and one that sees it through the increments' inputs.
    runs = [perturbed(seed) for seed in range(seeds)]
    noises = [np.abs(run[:, 0] - run[:, 1:].sum(axis=1)) for run in runs]
    lengths = [np.linalg.norm(run[:, 1:], axis=1) for run in runs]
    found["control: the true noise"] = [peaks(noise) for noise in noises]
    found["control: the increment that the true noise gives"] = [
        peaks(noise * length / (1 + length**2)) for noise, length in zip(noises, lengths, strict=True)
    ]
    claims = [
        Claim(f"The event stands out, with {name}", rate(each), np.mean(each) >= 0.8) for name, each in found.items()
    ]
    return Outcome(claims, partial(draw_shares, {name: np.mean(each) for name, each in found.items()}))


def _compare(runs, alphas, reach):
    """A peak counts if it lies within `reach` readings from the event on, and nothing elsewhere equals it."""
    densities = np.array([NlmsGev(**FILTER, window="all", refit_every=REFIT).log_density(run) for run in runs])
    entropies = np.array([LearningEntropy(**FILTER, window=30, alphas=alphas).entropy(run) for run in runs])
    at_event = np.arange(EVENT, EVENT + reach)
    elsewhere = np.r_[SETTLED:EVENT, EVENT + 30 : LENGTH]

    def rivals(statistics):
        return (statistics[:, elsewhere] >= statistics[:, at_event].max(axis=1, keepdims=True)).sum(axis=1)

    small = np.array([np.abs(run[EVENT, 1:]).min() < SMALL_INPUT for run in runs])

    def claim(published, statistics):
        counts = rivals(statistics)
        result = (
            f"{rate(counts == 0)}; among the ten highest peaks in {rate(counts < 10)}. "
            f"Where an input is then within ±{SMALL_INPUT}, in {rate(counts[small] == 0)}"
        )
        return Claim(published, result, np.mean(counts == 0) >= 0.8)

    hidden = [abs(run[EVENT, 0]) < 3 * run[:, 0].std() for run in runs]
    claims = [
        claim("The joint density is lowest at the event", -densities),
        claim("Learning entropy is highest at the event", entropies),
        Claim(
            "The output shows nothing there", f"Within 3 standard deviations in {rate(hidden)}", np.mean(hidden) >= 0.8
        ),
    ]
    return Outcome(claims, partial(_draw, runs[0], densities[0], entropies[0], at_event))


def _draw(run, densities, entropies, at_event, figure):
    errors = run[:, 0] - Monitor(NlmsGev(**FILTER)).scan(run).expected[:, 0]
    panels = {"d, seed 0": run[:, 0], "error": errors, "ln joint density": densities, "learning entropy": entropies}
    for axes, (label, values) in zip(figure.subplots(4, sharex=True), panels.items(), strict=True):
        axes.plot(np.arange(SETTLED, LENGTH), values[SETTLED:], linewidth=0.5)
        axes.plot(at_event, values[at_event], "o", color="tab:red", markersize=4)
        axes.set_ylabel(label)
    axes.set_xlabel("k. The event is in red")


EXPERIMENTS = [perturbation, perturbation_readings, parameter_change]
