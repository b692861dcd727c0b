"""A burst of samples from one axis, and what can be wrong with one."""

from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import Floats

Unit = Literal["g", "m/s²", "mm/s"]
Flaw = Literal["clipped_burst", "constant_burst", "truncated_burst", "non_finite_burst", "burst_without_rate"]
FLAWS: tuple[Flaw, ...] = get_args(Flaw)

FEWEST_SAMPLES = 64
LOWEST_RATE, HIGHEST_RATE = 1.0, 1e9  # Hz

_LARGEST = 1e12  # no sensor reads this, and its square still fits single precision
_PADDING = 8  # a burst whose last eighth is one value was filled up after its samples ran out
_FEWEST_CLIPPED = 8  # samples
_PILED_UP = 5  # times as many samples at an extreme as just within it. A pure tone has up to 3
_FEWEST_LEVELS = 16  # with fewer, a quiet sensor's samples pile up on all of them


class Burst(NamedTuple):
    samples: Floats  # in `unit`
    rate: float  # Hz
    unit: Unit = "g"
    shaft: float | None = None  # revolutions a second

    @classmethod
    def of(cls, samples: Floats, rate: float, unit: Unit, shaft: float | None) -> Self:
        """Take samples without a flaw. With gravity and any bias gone, single precision is finer than any sensor."""
        return cls((samples - samples.mean()).astype(np.float32), rate, unit, shaft)


def in_unit(raw: NDArray[Any], scale: float) -> Floats:
    with np.errstate(all="ignore"):  # `flaw_of` names what is not a number
        samples: Floats = np.multiply(raw, scale, dtype=np.float64)
    return samples


def flaw_of(samples: Floats, rate: float, expected: float = 0) -> Flaw | None:
    """Return why these samples say nothing true about the machine. `expected` is how many there should be."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        return "burst_without_rate"
    if len(samples) < max(expected, FEWEST_SAMPLES):
        return "truncated_burst"
    lowest, highest = samples.min(), samples.max()
    if not -_LARGEST < lowest <= highest < _LARGEST:
        return "non_finite_burst"
    if highest - lowest < 1 / _LARGEST:
        return "constant_burst"
    if np.ptp(samples[-max(len(samples) // _PADDING, FEWEST_SAMPLES // 2) :]) == 0:
        return "truncated_burst"
    return "clipped_burst" if _is_clipped(samples, lowest) or _is_clipped(samples, highest) else None


def _is_clipped(samples: Floats, extreme: float) -> bool:
    """Tell whether samples pile up at this extreme, as they do at the end of a sensor's range.

    A tone that is sampled in step with itself also repeats its extremes, but repeats every other value as often.
    """
    piled = np.count_nonzero(samples == extreme)
    if piled < _FEWEST_CLIPPED:
        return False
    levels, counts = np.unique(samples, return_counts=True)
    within = counts[1:4] if extreme == levels[0] else counts[-4:-1]
    return len(levels) >= _FEWEST_LEVELS and bool(piled > _PILED_UP * within.max())
