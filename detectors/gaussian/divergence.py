"""The Kullback-Leibler divergence f(n, z²) of the slides, which do not write it out."""

import math

from detectors.core.compiled import inlined_kernel


@inlined_kernel
def gaussian_divergence(count: float, square: float, degrees: float) -> float:
    """Return KL from a Gaussian fitted to `count` readings, to one that also has a reading at this squared distance."""
    ratio = square / (count + 1)
    return (degrees * (1 / count - math.log1p(1 / count)) + math.log1p(ratio) - ratio / (1 + ratio)) / 2
