"""Simulated fleets in one weather, read every ten minutes: false alarms, and how soon one machine's rise is named."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.machines.simulated import red
from consumer.config.loader import load_config
from consumer.model.events import Event
from consumer.model.readings import Readings
from consumer.pipeline.pipeline import Pipeline
from consumer.state.quota import Quota

DAY, DAYS = 144, 120
RISE_FROM, RISE_DAYS, RISE = 60, 5, 4.0  # to so many times the noise
SIZES = (3, 12, 60)
MACHINES = 60  # for each figure
CONFIG = """
rules: [{}]
health: {{reference: 14d}}
false_alarm_every: 1y
detectors: [gaussian]
kinds: [wear, unlike_peers]
"""

# What a machine adds to its own level, given the weather.
KINDS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "white noise": lambda rng, weather: weather + rng.standard_normal(len(weather)),
    "heavy tails": lambda rng, weather: weather + rng.standard_t(3, len(weather)) / 3**0.5,
    "unequal noise": lambda rng, weather: weather + rng.lognormal(0, 0.5) * rng.standard_normal(len(weather)),
    "own slow wander": lambda rng, weather: rng.normal(weather) + red(rng, len(weather), 0.99) / 2,
    "unequal exposure": lambda rng, weather: rng.normal(1, 0.05) * weather + rng.standard_normal(len(weather)),
}


def fleets() -> Iterator[str]:
    yield f"{'':18}{'group':>6}{'unlike_peers a year':>21}{'wear a year':>13}{'rises named':>13}{'median days':>13}"
    for kind in KINDS:
        for size in SIZES:
            rng, years = np.random.default_rng(size), MACHINES * DAYS / 365
            values = np.hstack([_group(rng, kind, size) for _ in range(MACHINES // size)])
            sound = _events(values, size)
            unlike, worn = (len({e.incident for e in sound if e.kind == each}) for each in ("unlike_peers", "wear"))
            delays = _delays(values, size)
            found = f"{np.isfinite(delays).sum()} of {len(delays)}"
            yield f"{kind:18}{size:6}{unlike / years:21.2f}{worn / years:13.2f}{found:>13}{np.median(delays):13.1f}"


def _group(rng: Generator, kind: str, size: int) -> np.ndarray:
    """The weather is eight times the noise, and a heat wave adds forty times for ten days."""
    days = np.arange(DAY * DAYS) / DAY
    weather = 8 * red(rng, len(days), 0.999) + 6 * np.sin(2 * np.pi * days) + 40 * np.clip(6 - abs(days - 100), 0, 1)
    return np.column_stack([rng.uniform(110, 130) + KINDS[kind](rng, weather) for _ in range(size)])


def _delays(values: np.ndarray, size: int) -> np.ndarray:
    """Have every third machine rise. Return the days until each is named, which is infinite after twice the rise."""
    rising, days = range(0, MACHINES, 3), np.arange(DAY * (RISE_FROM + 2 * RISE_DAYS)) / DAY - RISE_FROM
    values = values[: len(days)].copy()
    values[:, rising] += RISE * np.clip(days / RISE_DAYS, 0, 1)[:, None]
    delays = {_key(machine, size): np.inf for machine in rising}
    for event in _events(values, size):
        delay = datetime.fromisoformat(event.timestamp).timestamp() / 86400 - RISE_FROM
        if event.kind == "unlike_peers" and event.key in delays and delay > 0:
            delays[event.key] = min(delays[event.key], delay)
    return np.array(list(delays.values()))


def _key(machine: int, size: int) -> str:
    return f"{machine // size}/{machine}"


def _events(values: np.ndarray, size: int) -> list[Event]:
    with tempfile.TemporaryDirectory() as folder:
        rules = ", ".join(f"{{match: '{group}/*', peers: group-{group}}}" for group in range(MACHINES // size))
        (path := Path(folder) / "config.yaml").write_text(CONFIG.format(rules))
        config = load_config(path)
    keys = [_key(machine, size).encode() for machine in range(MACHINES)] * len(values)
    times = 600.0 * np.arange(len(values)).repeat(MACHINES)
    readings = Readings.of_one_shape(keys, times, times, np.arange(len(keys)), ("oil",), values.reshape(-1, 1))
    return Pipeline(config, "fleet", 0, Quota(MACHINES)).process(readings).events
