"""A channel's latest readings, and the likelihood scans that find in them where a change began."""

import math

import numpy as np

from detectors.core.compiled import Floats, Record, inlined_kernel, kernel

KEPT = 64

# Differences fit float32, whatever the size of the values and the times.
HISTORY = np.dtype(
    [
        ("written", np.int64),
        ("value", np.float64),  # the latest
        ("time", np.float64),
        ("entries", np.float32, (2 * KEPT,)),  # a ring of (step, interval) pairs
    ]
)


@inlined_kernel
def record(history: Record, value: float, time: float, unit: float) -> None:
    if history.written > 0:
        place = 2 * (history.written % KEPT)
        history.entries[place] = min(max((value - history.value) / unit, -1e30), 1e30)
        history.entries[place + 1] = time - history.time
    history.value, history.time = value, time
    history.written += 1


@kernel
def recall(history: Record, unit: float, values: Floats, times: Floats) -> int:
    """Fill in the readings, newest first, and return how many there are."""
    count: int = min(history.written, KEPT)
    values[0], times[0] = history.value, history.time
    for age in range(1, count):
        place = 2 * ((history.written - age) % KEPT)
        values[age] = values[age - 1] - unit * history.entries[place]
        times[age] = times[age - 1] - history.entries[place + 1]
    return count


@kernel
def scan_level(values: Floats, baseline: float, weight: float) -> tuple[int, float, float]:
    """Return the readings since the likeliest change of mean, and the means before and after.

    What came before `values` counts as `weight` readings at `baseline`.
    """
    total, size = 0.0, len(values) + weight
    for value in values:
        total += value - baseline
    best, length, before, after, since = -1.0, 1, baseline, values[0], 0.0
    for count in range(1, len(values) + (weight > 0)):
        since += values[count - 1] - baseline
        earlier, later = (total - since) / (size - count), since / count
        evidence = abs(later - earlier) * math.sqrt(count * (size - count))
        if evidence > best:
            best, length, before, after = evidence, count, baseline + earlier, baseline + later
    return length, before, after


@kernel
def scan_roughness(values: Floats, rounding: float) -> int:
    """Return the readings since the likeliest change in the size of the steps between them."""
    steps, total = len(values) - 1, 0.0
    for age in range(steps):
        total += abs(values[age] - values[age + 1])
    best, length, since = -np.inf, 1, 0.0
    for count in range(1, steps - 3):
        since += abs(values[count - 1] - values[count])
        earlier, later = max(total - since, 0.0) / (steps - count), since / count
        evidence = -count * math.log(later + rounding) - (steps - count) * math.log(earlier + rounding)
        if count >= 4 and evidence > best:
            best, length = evidence, count
    return length


@kernel
def roughness(values: Floats) -> float:
    """Return the mean size of the steps between readings."""
    total = 0.0
    for age in range(len(values) - 1):
        total += abs(values[age] - values[age + 1])
    return total / max(len(values) - 1, 1)


@kernel
def stays_beyond(values: Floats, level: float, distance: float) -> bool:
    """Tell whether all readings are on one side of the level, and at least this far from it."""
    side = 1 if values[0] > level else -1
    for value in values:  # noqa: SIM110
        if side * (value - level) < distance:
            return False
    return True


@kernel
def mean_square(values: Floats, centre: float) -> float:
    total = 0.0
    for value in values:
        total += (value - centre) ** 2
    return total / len(values)


@kernel
def correlation(values: Floats, centre: float) -> float:
    """Return the correlation of successive readings about a known centre."""
    product = 0.0
    for age in range(len(values) - 1):
        product += (values[age] - centre) * (values[age + 1] - centre)
    return min(max(product / (max(len(values) - 1, 1) * mean_square(values, centre) + 1e-300), -1.0), 1.0)
