"""The paper's own form: fit each machine to a whole series, and find the outliers among the very same vectors."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.svm import OneClassSVM

from detectors.core.compiled import Flags, Floats

_TOLERANCE = 1e-6


def novel_points(series: Floats, dimensions: Iterable[int], projected: bool, nu: float, gamma: float | None) -> Flags:
    novel = np.ones(len(series), np.bool_)
    for dimension in dimensions:
        vectors = sliding_window_view(series, dimension)
        complete = ~np.isnan(vectors).any(axis=1)
        outlying = np.zeros(len(vectors))
        if complete.any():
            outlying[complete] = _outliers(vectors[complete], projected, nu, gamma)
        novel &= np.convolve(outlying, np.ones(dimension)) > 0
    return novel


def _outliers(vectors: Floats, projected: bool, nu: float, gamma: float | None) -> Flags:
    vectors = vectors - vectors[0, 0]  # a far zero would cost the kernel its digits
    size = float(np.abs(vectors).max())
    if projected:
        vectors = vectors - vectors.mean(axis=1, keepdims=True)
    variance = float(vectors.var(axis=0).sum())
    if variance <= (1e-12 * size) ** 2:  # they differ by rounding at most
        return np.zeros(len(vectors), np.bool_)
    machine = OneClassSVM(nu=nu, gamma=gamma or 1 / (2 * variance), tol=_TOLERANCE).fit(vectors)
    # Support vectors on the boundary come out on either side of 0, and are no outliers.
    outlying: Flags = machine.decision_function(vectors) < -10 * _TOLERANCE
    return outlying
