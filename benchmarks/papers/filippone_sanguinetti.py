"""Filippone and Sanguinetti, "Information Theoretic Novelty Detection".

The text of the slides gives no model's parameters and none of the figures' values. Those here were set before any run.
A rate's error comes mostly from the training sets, so there are more of those than the slides' 200, and fewer readings.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal, special, stats
from sklearn.datasets import load_iris

from benchmarks.papers.experiment import Claim, Outcome
from detectors import Autoregressive, Gaussian, Mixture

KL, ML, UNCORRECTED = "KL", "maximum likelihood", "F without τ"
TESTED = 250  # readings for each training set
TOLERANCE = 0.25  # a rate holds if it is within this share of the nominal one
BURN_IN = 1000
RIDGE = 1e-6  # scikit-learn's. A component of a few flowers has a singular covariance


class Curves(NamedTuple):
    """The share of readings that each method flags, by the size of the training set."""

    nominal: float
    sizes: tuple[int, ...]
    rates: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]  # standard


def univariate(seeds=4000):
    """False alarms against n: one Gaussian channel."""
    return _outcome(measure(partial(gaussian_trial, 1), 0.01, (3, 5, 10, 20, 50, 100), seeds))


def multivariate(seeds=4000):
    """False alarms against n: three correlated Gaussian channels."""
    return _outcome(measure(partial(gaussian_trial, 3), 0.01, (5, 10, 20, 50, 100), seeds))


def mixture(seeds=500):
    """False alarms against n: a mixture of 0.6 N(0, 1) and 0.4 N(6, 0.5²)."""
    return _outcome(measure(mixture_trial, 0.05, (20, 30, 50, 100, 200), seeds))


def ar10(seeds=1000):
    """False alarms against n: autoregressions of order 10."""
    return _outcome(measure(partial(autoregressive_trial, 10), 0.05, (30, 50, 100, 200, 500), seeds))


def ar50(seeds=400):
    """False alarms against n: autoregressions of order 50."""
    return _outcome(measure(partial(autoregressive_trial, 50), 0.05, (120, 200, 500, 1000), seeds))


def iris(seeds=100):
    """Iris: a mixture learns two species, and the third is novel."""
    flowers = load_iris()
    species = {name: flowers.data[flowers.target == number] for number, name in enumerate(flowers.target_names)}
    claims, panels = [], {}
    for name, novel in species.items():
        known = [each for each in species.values() if each is not novel]
        trials = partial(iris_trial, known, None), partial(iris_trial, known, novel), partial(twin_trial, known)
        false, found, twins = (measure(trial, 0.05, (20, 30, 50, 80), seeds) for trial in trials)
        panels |= {f"false alarms without {name}": false, f"{name} found": found}
        exact, overshoot = _claims(false)
        more = f"On Gaussian twins of the flowers, {_listed(twins, KL)}. Found novel: {_listed(found, KL)}"
        claims += [
            Claim(f"With {name} novel: {exact.published}", f"{exact.result}. {more}", exact.holds),
            Claim(f"With {name} novel: {overshoot.published}", overshoot.result, overshoot.holds),
        ]
    return Outcome(claims, partial(_draw_iris, panels))


def iris_readings(seeds=50):
    """Iris, by which measurements are used, and with no mixture at all."""
    flowers, claims, panels = load_iris(), [], {}
    centred = flowers.data - flowers.data.mean(axis=0)
    readings = {
        "logarithms": np.log(flowers.data),
        "petals alone": flowers.data[:, 2:],
        "two principal components": centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T,
    }
    for name, table in readings.items():
        species = [table[flowers.target == number] for number in range(3)]
        panels[name] = measure(partial(_any_pair_trial, species), 0.05, (20, 50, 80), 3 * seeds)
    # The control is told each flower's species, so its F test is exact if that species is Gaussian.
    species = [flowers.data[flowers.target == number] for number in range(3)]
    panels["each species by itself"] = measure(
        partial(_one_species_trial, species, False), 0.05, (10, 25, 40), 40 * seeds
    )
    panels["each twin by itself"] = measure(partial(_one_species_trial, species, True), 0.05, (10, 25, 40), 40 * seeds)
    for name, curves in panels.items():
        exact = _claims(curves)[0]
        claims.append(Claim(f"With {name}: {exact.published}", exact.result, exact.holds))
    return Outcome(claims, partial(_draw_readings, panels))


def _any_pair_trial(species, size, random):
    return iris_trial([species[number] for number in random.choice(3, 2, replace=False)], None, size, random)


def _one_species_trial(species, twin, size, random):
    own = species[random.integers(3)]
    drawn = random.multivariate_normal(own.mean(axis=0), np.cov(own.T), len(own)) if twin else random.permutation(own)
    return {KL: Gaussian.assess(drawn[:size], drawn[size:]).p_value}


def _draw_readings(panels, figure):
    for axes, (label, curves) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        _draw(curves, axes, label)


def measure(trial, nominal, sizes, seeds):
    """Average a trial, which returns each method's p-values, over the seeds from 0 on."""
    shares = {}
    for size in sizes:
        for seed in range(seeds):
            for method, p_values in trial(size, np.random.default_rng([seed, size])).items():
                shares.setdefault(method, []).append(np.mean(p_values <= nominal))
    tables = {method: np.reshape(each, (len(sizes), seeds)) for method, each in shares.items()}
    rates = {method: table.mean(axis=1) for method, table in tables.items()}
    return Curves(nominal, sizes, rates, {method: stats.sem(table, axis=1) for method, table in tables.items()})


def gaussian_trial(channels, size, random):
    values = 10 + random.normal(size=(size + TESTED, channels)) @ np.triu(np.ones((channels, channels)))
    novelty = Gaussian.assess(values[:size], values[size:])
    return {KL: novelty.p_value, ML: special.chdtrc(channels, novelty.squared_distance)}


def mixture_trial(size, random):
    count = size + TESTED
    values = np.where(random.random(count) < 0.6, random.normal(0, 1, count), random.normal(6, 0.5, count))[:, None]
    return _by_mixture(values[:size], values[size:], random)


def iris_trial(known, novel, size, random):
    """Judge the novel flowers or, if there are none, the known ones that training left over."""
    shuffled = random.permutation(np.concatenate(known))
    return _by_mixture(shuffled[:size], shuffled[size:] if novel is None else novel, random)


def twin_trial(known, size, random):
    """A control: each species is replaced by draws from a Gaussian with its mean and covariance."""
    twins = [random.multivariate_normal(each.mean(axis=0), np.cov(each.T), TESTED, method="cholesky") for each in known]
    return iris_trial(twins, None, size, random)


def autoregressive_trial(order, size, random):
    """The other two methods fit by Yule and Walker's equations, as the slides do."""
    polynomial = np.ones(1)
    for reflection in random.uniform(-0.3, 0.3, order):  # Levinson's recursion, so that the process is stable
        polynomial = np.r_[polynomial, 0] + reflection * np.r_[0, polynomial[::-1]]
    values = 10 + signal.lfilter([1], polynomial, random.normal(size=BURN_IN + size + TESTED))[BURN_IN:]

    centred = values - values[:size].mean()
    covariances = np.correlate(centred[:size], centred[:size], "full")[size - 1 : size + order]
    coefficients = linalg.solve_toeplitz(covariances[:-1], covariances[1:])
    residuals = signal.lfilter(np.r_[1, -coefficients], [1], centred)
    squares = residuals[size:] ** 2 / np.mean(residuals[order:size] ** 2)
    return {
        KL: Autoregressive(order=order).assess(values[:size], values[size:]).p_value,
        ML: special.chdtrc(1, squares),
        UNCORRECTED: special.fdtrc(1, size - order, squares),
    }


def _by_mixture(training, readings, random):
    """Maximum likelihood takes the same fit for the truth, and ranks a reading's density among that of 2,000 draws."""
    detector = Mixture(components=2)
    modes = detector.fit(training)
    roots = np.linalg.cholesky(modes.covariances + RIDGE * np.eye(training.shape[1]))
    drawn = random.choice(2, 2000, p=modes.weights)
    draws = modes.means[drawn] + np.einsum("nij,nj->ni", roots[drawn], random.normal(size=modes.means[drawn].shape))

    def log_density(points):
        whitened = np.linalg.inv(roots) @ (points - modes.means[:, None]).swapaxes(1, 2)
        return np.logaddexp(*(np.log(modes.weights / np.linalg.det(roots))[:, None] - (whitened**2).sum(axis=1) / 2))

    ranks = np.searchsorted(np.sort(log_density(draws)), log_density(readings))
    return {KL: detector.assess(training, readings).p_value, ML: ranks / len(draws)}


def _outcome(curves):
    return Outcome(_claims(curves), lambda figure: _draw(curves, figure.subplots(), "false alarms"))


def _claims(curves):
    result = f"For a nominal {curves.nominal:.0%}: {_listed(curves, KL)}"
    exact = (abs(curves.rates[KL] / curves.nominal - 1) <= TOLERANCE).all()
    claims = [Claim("The false-alarm rate is the nominal one, even for small n", result, bool(exact))]
    for method in [each for each in curves.rates if each != KL]:
        overshoots = curves.rates[method][0] > (1 + TOLERANCE) * max(curves.nominal, curves.rates[KL][0])
        claims.append(Claim(f"For small n, {method} overshoots", _listed(curves, method), bool(overshoots)))
    return claims


def _listed(curves, method):
    rates = ", ".join(f"{100 * rate:.3g}%" for rate in curves.rates[method])
    return f"{rates} at n = {', '.join(map(str, curves.sizes))}"


def _draw(curves, axes, label):
    for method, rates in curves.rates.items():
        axes.errorbar(curves.sizes, 100 * rates, 200 * curves.errors[method], marker="o", markersize=4, label=method)
    axes.axhline(100 * curves.nominal, color="grey", linestyle="--", label="nominal")
    axes.set(xscale="log", xlabel="n", ylabel=f"{label}, % ± 2 s.e.", ylim=(0, None))
    axes.set_xticks(curves.sizes, map(str, curves.sizes))
    axes.minorticks_off()
    axes.legend()


def _draw_iris(panels, figure):
    for axes, (label, curves) in zip(figure.subplots(2, 3).T.flat, panels.items(), strict=True):
        _draw(curves, axes, label)


EXPERIMENTS = [univariate, multivariate, mixture, ar10, ar50, iris, iris_readings]
