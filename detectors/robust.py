"""Order statistics, for use inside kernels."""

from detectors.core.compiled import Floats, inlined_kernel, kernel

SIGMA_PER_MEDIAN = 1.4826  # of the sizes of Gaussian errors
SIGMA_PER_MEAN = 1.2533
WILD = 4.0  # standard deviations: once in 16,000 for Gaussian errors


@kernel
def select(values: Floats, rank: int) -> float:
    """Return the value that `rank` others come before, by Hoare's method. It reorders `values`, which hold no NaN."""
    first, last = 0, len(values) - 1
    while first < last:
        pivot, left, right = values[rank], first, last
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < rank:
            first = left
        if left > rank:
            last = right
    return float(values[rank])


@inlined_kernel
def median(values: Floats) -> float:
    """Return the upper median. It reorders `values`."""
    return select(values, len(values) // 2)


@inlined_kernel
def median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inlined_kernel
def clip(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)


@inlined_kernel
def finest_step(step: float, change: float) -> float:
    """Return a sensor's resolution, the smallest change seen so far or 0, after one more change."""
    return change if change > 0 and (step == 0 or change < step) else step
