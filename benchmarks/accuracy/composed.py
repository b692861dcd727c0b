"""Signals and faults put together at random, so that no detector can have been written for any one of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.accuracy.signals import DAY
from detectors.core.compiled import Floats


class Sensor(NamedTuple):
    """The parts of a healthy signal, kept apart so that a fault can act on one. The noise has unit spread."""

    traits: tuple[str, ...]
    course: Floats
    noise: Floats
    noise_size: Floats
    recorded: Callable[[Floats], Floats]  # what the instrument and the historian make of it

    def values(self) -> Floats:
        return self.recorded(self.course + self.noise_size * self.noise)


def compose(rng: Generator, length: int) -> Sensor:
    course, shape, recording = (rng.choice(list(table)) for table in (COURSES, NOISES, RECORDINGS))
    level, memory = COURSES[course](rng, length), rng.choice([0, 0, 0.5, 0.9])
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], NOISES[shape](rng, length))
    size, traits = np.ones(length), (str(course), str(shape), str(recording.rstrip("+")))
    if course == "rests" or (np.ptp(level) > 0 and rng.random() < 0.3):
        least = 0.0 if course == "rests" else rng.uniform(0.05, 0.5)
        size, traits = least + (1 - least) * (level - level.min()) / np.ptp(level), (*traits, "noise grows with level")
    return Sensor(traits, level, noise, size, RECORDINGS[recording](rng, length))


def _between(rng: Generator, low: float, high: float) -> float:
    """Return a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _turns(rng: Generator, length: int, period: float) -> Floats:
    return np.arange(length) / period + rng.random()


def _cycle(rng: Generator, length: int, period: float) -> Floats:
    angle = 2 * np.pi * _turns(rng, length, period)
    return _between(rng, 2, 40) * (np.sin(angle) + rng.uniform(0, 0.4) * np.sin(2 * angle + rng.uniform(0, 6)))


def _switching(rng: Generator, length: int, levels: int) -> Floats:
    """Spells of scattered length at each level in turn, at times with a ramp, an inrush or slow settling."""
    heights, usual = np.cumsum([_between(rng, 10, 80) for _ in range(levels)]), _between(rng, 15, 700)
    which = np.arange(length // 4) % levels
    spells = usual * rng.uniform(0.5, 1.5, levels)[which] * rng.lognormal(0, rng.uniform(0, 0.4), len(which))
    course = np.repeat(heights[which], np.maximum(spells.astype(int), 4))[:length]
    course += rng.choice([0, 0, 1]) * np.maximum(np.diff(course, prepend=course[0]), 0) * rng.uniform(0, 3, length)
    ramp = rng.choice([1, 1, 2, 4])
    course = np.convolve(np.r_[np.full(ramp - 1, course[0]), course], np.ones(ramp) / ramp, "valid")
    lagging, memory = rng.choice([0, 0, 0.2, 1]), np.exp(-1 / _between(rng, 2, 30))
    return (1 - lagging) * course + lagging * (course[0] + lfilter([1 - memory], [1, -memory], course - course[0]))


COURSES: dict[str, Callable[[Generator, int], Floats]] = {
    "steady": lambda rng, n: np.zeros(n),
    "trend": lambda rng, n: _between(rng, 1e-4, 0.1) * np.arange(n),
    "wanders": lambda rng, n: _between(rng, 0.02, 1) * rng.standard_normal(n).cumsum(),
    "cycle": lambda rng, n: _cycle(rng, n, _between(rng, 6, 1000)),
    "daily": lambda rng, n: _cycle(rng, n, DAY),
    "sawtooth": lambda rng, n: _between(rng, 10, 80) * (_turns(rng, n, _between(rng, 30, 600)) % 1),
    "on and off": lambda rng, n: _switching(rng, n, 2),
    "three levels": lambda rng, n: _switching(rng, n, 3),
    "rests": lambda rng, n: np.maximum(_between(rng, 20, 100) * np.sin(2 * np.pi * _turns(rng, n, DAY)), 0),
}

NOISES: dict[str, Callable[[Generator, int], Floats]] = {
    "Gaussian": lambda rng, n: rng.standard_normal(n),
    "uniform": lambda rng, n: rng.uniform(-np.sqrt(3), np.sqrt(3), n),
    "heavy": lambda rng, n: rng.standard_t(4, n) / np.sqrt(2),
    "skewed": lambda rng, n: (rng.gamma(4, 1, n) - 4) / 2,
}


def _exact(_rng: Generator, _length: int) -> Callable[[Floats], Floats]:
    return lambda values: values


def _rounded(rng: Generator, _length: int) -> Callable[[Floats], Floats]:
    step = _between(rng, 0.1, 2)
    return lambda values: step * np.round(values / step)


def _kept(rng: Generator, length: int) -> Floats:
    """Return which readings a historian keeps."""
    most = int(_between(rng, 4, 30))
    kept = np.r_[0, rng.integers(most // 2, most + 1, length).cumsum()]
    return kept[kept < length]


def _interpolated(rng: Generator, length: int) -> Callable[[Floats], Floats]:
    kept = _kept(rng, length)
    return lambda values: np.interp(np.arange(length), kept, values[kept])


def _held(rng: Generator, length: int) -> Callable[[Floats], Floats]:
    kept = _kept(rng, length)
    return lambda values: values[kept[np.searchsorted(kept, np.arange(length), "right") - 1]]


RECORDINGS = {"exact": _exact, "exact+": _exact, "rounded": _rounded, "interpolated": _interpolated, "held": _held}


def _with(sensor: Sensor, added: Floats | float = 0.0, noisier: Floats | float = 1.0) -> Floats:
    return sensor._replace(course=sensor.course + added, noise=sensor.noise * noisier).values()


def _frozen(sensor: Sensor, _rng: Generator, since: Floats) -> Floats:
    values = sensor.values()
    return np.where(since < 0, values, values[np.argmax(since >= 0)])


def _faster(sensor: Sensor, _rng: Generator, since: Floats) -> Floats:
    index = np.arange(len(since))
    return sensor._replace(course=sensor.course[(index + 2 * np.maximum(since, 0)) % len(since)]).values()


def _side(rng: Generator) -> int:
    return int(rng.choice([-1, 1]))


# Each takes a sensor and the readings since the fault began, and is to be found within so many.
Fault = Callable[[Sensor, Generator, Floats], Floats]
FAULTS: dict[str, tuple[Fault, int]] = {
    "spike": (lambda sensor, rng, t: sensor.values() + _side(rng) * _between(rng, 8, 30) * (t == 0), 0),
    "step": (lambda sensor, rng, t: _with(sensor, _side(rng) * _between(rng, 3, 20) * (t >= 0)), 100),
    "drift": (lambda sensor, rng, t: _with(sensor, _side(rng) * _between(rng, 0.02, 0.2) * np.maximum(t, 0)), 400),
    "noisier": (lambda sensor, rng, t: _with(sensor, noisier=np.where(t < 0, 1, _between(rng, 2.5, 8))), 200),
    "frozen": (_frozen, 400),
    "three times as fast": (_faster, 500),
}
