"""A linear plant, and padasip's NLMS filter as the oracle for it."""

import numpy as np
import padasip

RELATION = {"target": "flow", "inputs": ("speed", "valve")}


def plant(length, seed=0):
    """Return the columns flow, speed and valve."""
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(length, 2))
    return np.c_[inputs @ [1.0, -2.0] + random.normal(0, 0.1, length), inputs]


def reference(table, lags, learning_rate=0.5, regularisation=1.0):
    """Return padasip's forecasts, and its weights before each reading."""
    target = table[:, 0]
    past = np.r_[np.zeros(lags), target]
    regressors = np.column_stack([past[lags - lag : -lag] for lag in range(1, lags + 1)] + list(table[:, 1:].T))
    nlms = padasip.filters.FilterNLMS(regressors.shape[1], mu=learning_rate, eps=regularisation, w="zeros")
    forecasts, _, weights = nlms.run(target, regressors)
    return forecasts, weights
