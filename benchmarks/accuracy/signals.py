"""Synthetic sensors, sampled once a minute: healthy ones, and ones with a known fault."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

Signal = Callable[[Generator, int], np.ndarray]

DAY = 1440


def red(rng: Generator, n: int, memory: float) -> np.ndarray:
    """AR(1) noise of unit variance."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(n + 500))[500:]


def wave(n: int, period: float) -> np.ndarray:
    return np.sin(2 * np.pi * np.arange(n) / period)


def duty_cycle(rng: Generator, n: int, shortest: int = 40) -> np.ndarray:
    """A compressor that switches on and off after one to three times `shortest` samples."""
    spells = rng.integers(shortest, 3 * shortest, n // shortest + 1)
    return 20 * np.repeat(np.arange(len(spells)) % 2, spells)[:n] + rng.standard_normal(n)


def correlated(rng: Generator, n: int, channels: int) -> np.ndarray:
    """Unit-variance channels that share 95% of their variance."""
    shared = np.sqrt(0.95) * red(rng, n, 0.5)[:, None]
    return shared + np.sqrt(0.05) * rng.standard_normal((n, channels))


HEALTHY: dict[str, Signal] = {
    "white noise": lambda rng, n: rng.standard_normal(n),
    "slow noise": lambda rng, n: red(rng, n, 0.97),
    "random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "heavy tails": lambda rng, n: rng.standard_t(3, n),
    "skewed": lambda rng, n: rng.lognormal(0, 0.75, n),
    "sparse counts": lambda rng, n: rng.poisson(0.3, n).astype(float),
    "coarse steps": lambda rng, n: np.round(0.3 * red(rng, n, 0.9)),
    "constant": lambda rng, n: np.zeros(n),
    "steady trend": lambda rng, n: 0.02 * np.arange(n) + rng.standard_normal(n),
    "vibration": lambda rng, n: 10 * wave(n, 23.7) + rng.standard_normal(n),
    "daily cycle": lambda rng, n: 10 * wave(n, DAY) + rng.standard_normal(n),
    "duty cycle": duty_cycle,
    "four channels": lambda rng, n: correlated(rng, n, 4),
    "slow duty cycle": lambda rng, n: duty_cycle(rng, n, 700),
    "batch ramp": lambda rng, n: np.minimum(np.arange(n) % 311, 200) / 5 + rng.standard_normal(n),
    "night setback": lambda rng, n: 15.0 * (np.arange(n) % DAY > 433) + rng.standard_normal(n),
    "noise in proportion": lambda rng, n: (1.1 + wave(n, 700)) * (30 + rng.standard_normal(n)),
    "interpolated": lambda rng, n: np.interp(np.arange(n), rng.integers(5, 60, n).cumsum() - 60, red(rng, n, 0.5)),
    "rests at zero": lambda rng, n: np.maximum(wave(n, DAY), 0) * (30 + rng.standard_normal(n)),
}
HABITS = (
    "slow duty cycle",
    "batch ramp",
    "night setback",
    "interpolated",
    "rests at zero",
)  # an edge must be seen once


@dataclass(frozen=True)
class Fault:
    """A signal that goes wrong at sample `at`, and the alert that must follow."""

    make: Callable[[Generator, int, int], np.ndarray]  # (rng, length, at)
    kind: str | None  # None: any kind will do
    within: int  # samples after the fault
    at: int = 3000
    onset_within: int | None = None
    repeats: tuple[int, ...] = (0,)


def _added(base: Signal, shape: Callable[[np.ndarray], np.ndarray]) -> Callable[..., np.ndarray]:
    """Add shape(samples since the fault) to a healthy signal."""
    return lambda rng, n, at: base(rng, n) + shape(np.arange(n) - at)


def _spliced(before: Signal, after: Signal) -> Callable[..., np.ndarray]:
    return lambda rng, n, at: np.concatenate([before(rng, at), after(rng, n - at)])


def _frozen(rng: Generator, n: int, at: int) -> np.ndarray:
    values = red(rng, n, 0.5)
    values[at:] = values[at]
    return values


def _between_modes(rng: Generator, n: int, at: int) -> np.ndarray:
    values = duty_cycle(rng, n)
    values[at : at + 5] = 10 + rng.standard_normal(5)
    return values


def _oscillation(size: float, period: float) -> Signal:
    return lambda rng, n: size * wave(n, period) + rng.standard_normal(n)


_white = HEALTHY["white noise"]
_SPIKES = (0, 150, 300)
_MANY_SPIKES = (0, 47, 130, 171, 260, 333, 390, 471)

FAULTS: dict[str, Fault] = {
    "spike": Fault(_added(_white, lambda t: 9.0 * (t == 0)), "outlier", 0),
    "early spike": Fault(_added(_white, lambda t: 15.0 * (t == 0)), "outlier", 0, at=150),
    "repeated spike": Fault(_added(_white, lambda t: 10.0 * np.isin(t, _SPIKES)), "outlier", 0, repeats=_SPIKES),
    "spike within range": Fault(
        _added(lambda rng, n: 30 * wave(n, 200) + rng.standard_normal(n), lambda t: 15.0 * (t == 0)), "outlier", 0
    ),
    "step": Fault(_added(_white, lambda t: 3.0 * (t >= 0)), "change_point", 30, onset_within=5),
    "large step": Fault(_added(_white, lambda t: -25.0 * (t >= 0)), "change_point", 15, onset_within=1),
    "small step": Fault(_added(_white, lambda t: 1.0 * (t >= 0)), "change_point", 150),
    "drift": Fault(_added(_white, lambda t: 0.01 * np.maximum(t, 0)), "change_point", 400),
    "noisier": Fault(_spliced(_white, lambda rng, n: 3 * _white(rng, n)), "change_point", 60),
    "quieter": Fault(_spliced(_white, lambda rng, n: 0.2 * _white(rng, n)), "change_point", 100),
    "new dynamics": Fault(_spliced(_white, lambda rng, n: red(rng, n, 0.9)), "change_point", 150),
    "frozen": Fault(_frozen, "stuck", 30),
    "channels part ways": Fault(
        _spliced(lambda rng, n: correlated(rng, n, 4), lambda rng, n: correlated(rng, n, 4) * [1, 1, 1, -1]),
        "change_point",
        40,
    ),
    "missed daily peak": Fault(
        _added(HEALTHY["daily cycle"], lambda t: -10 * np.sin(2 * np.pi * t / DAY) * (t >= 0)), None, 300, at=7 * DAY
    ),
    "eight spikes": Fault(_added(_white, lambda t: 10.0 * np.isin(t, _MANY_SPIKES)), None, 0, repeats=_MANY_SPIKES),
    "oscillation shrinks": Fault(_spliced(_oscillation(8, 30), _oscillation(4, 30)), "change_point", 100),
    "spike on a fast cycle": Fault(_added(_oscillation(20, 9.3), lambda t: 9.0 * (t == 0)), "outlier", 0),
    "between two modes": Fault(_between_modes, None, 5),
    "step on a young series": Fault(_added(_white, lambda t: 10.0 * (t >= 0)), "change_point", 15, at=40),
}
