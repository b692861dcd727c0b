"""Small symmetric systems, solved in place."""

import math

from detectors.core.compiled import Floats, inlined_kernel


@inlined_kernel
def factorise(matrix: Floats, ridge: float) -> None:
    """Replace a covariance's lower triangle with L, where L Lᵀ is the covariance plus `ridge` on its diagonal."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for m in range(j):
                rest -= matrix[i, m] * matrix[j, m]
            matrix[i, j] = math.sqrt(max(rest, 0.0) + ridge) if i == j else rest / matrix[j, j]


@inlined_kernel
def whiten(factor: Floats, vector: Floats) -> float:
    """Replace v with L⁻¹v, and return its squared length: the Mahalanobis distance."""
    square = 0.0
    for i in range(len(vector)):
        rest = vector[i]
        for j in range(i):
            rest -= factor[i, j] * vector[j]
        vector[i] = rest / factor[i, i]
        square += vector[i] ** 2
    return square


@inlined_kernel
def solve(factor: Floats, vector: Floats) -> None:
    """Replace v with (L Lᵀ)⁻¹v."""
    whiten(factor, vector)
    for i in range(len(vector) - 1, -1, -1):
        for j in range(i + 1, len(vector)):
            vector[i] -= factor[j, i] * vector[j]
        vector[i] /= factor[i, i]
