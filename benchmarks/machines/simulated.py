"""Simulated machines, read once a minute: healthy ones for the budget, and wearing ones for the time to limit."""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from detectors import Machine

DAY = 1440
WEEKS = 10  # that a healthy machine is watched for, after the longest reference
REFERENCES = (30, timedelta(days=1), timedelta(days=14))

Healthy = Callable[[Generator, int], dict[str, np.ndarray]]  # channels whose names begin with `load` are context


def red(rng: Generator, count: int, memory: float) -> np.ndarray:
    """AR(1) noise of unit variance."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count + 5000))[5000:]


def _daily(count: int) -> np.ndarray:
    return np.sin(2 * np.pi * np.arange(count) / DAY)


def _common_cause(rng: Generator, count: int) -> dict[str, np.ndarray]:
    shared = red(rng, count, 0.8)
    return {f"c{c}": shared + 0.5 * rng.standard_normal(count) for c in range(8)}


def _pump(rng: Generator, count: int) -> dict[str, np.ndarray]:
    speed, valve = 1000 + 200 * red(rng, count, 0.99), 50 + 10 * red(rng, count, 0.9)
    head, flow = rng.normal([(speed / 100) ** 2, speed * valve / 500])
    return {"load": speed, "load 2": valve, "head": head, "flow": flow}


def _four_speeds(rng: Generator, count: int) -> dict[str, np.ndarray]:
    speed = np.repeat(rng.choice([600, 900, 1200, 1500], count), rng.integers(20, 200, count))[:count]
    return {"load": speed + rng.normal(0, 3, count), "head": (speed / 100) ** 2 + rng.standard_normal(count)}


HEALTHY: dict[str, Healthy] = {
    "white noise": lambda rng, n: {"value": rng.standard_normal(n)},
    "slow noise": lambda rng, n: {"value": red(rng, n, 0.97)},
    "noise on a slow wander": lambda rng, n: {"value": rng.standard_normal(n) + 0.5 * red(rng, n, 0.998)},
    "heavy tails": lambda rng, n: {"value": rng.standard_t(3, n)},
    "skewed": lambda rng, n: {"value": rng.lognormal(0, 0.75, n)},
    "coarse steps": lambda rng, n: {"value": np.round(0.3 * red(rng, n, 0.9))},
    "daily cycle": lambda rng, n: {"value": 10 * _daily(n) + rng.standard_normal(n)},
    "eight channels, one cause": _common_cause,
    "two loads, curved": _pump,
    "four speeds": _four_speeds,
}


def incidents_a_week(make: Healthy, reference: timedelta | int, machines: int, seed: int) -> float:
    rng, count, incidents = np.random.default_rng(seed), (WEEKS + 2) * 7 * DAY, 0
    weeks = WEEKS + 2 - (reference / timedelta(weeks=1) if isinstance(reference, timedelta) else 0)
    for _ in range(machines):
        channels = make(rng, count)
        context = [name for name in channels if name.startswith("load")]
        machine = Machine(list(channels), context=context, reference=reference)
        findings = machine.scan(np.column_stack(list(channels.values())), 60.0 * np.arange(count)).findings
        incidents += len({each.episode for each in findings})
    return incidents / machines / weeks


class Coverage(NamedTuple):
    forecasts: int
    told: float  # the share that gave a time
    held: float  # the share of those whose range held the truth
    width: float  # the median of the latest time over the earliest


def coverage(growth: str, runs: int, seed: int) -> dict[str, Coverage]:
    """Judge the forecast of every wear event, by severity and in `all`. The truth is when the mean meets the limit."""
    rng, outcomes = np.random.default_rng(seed), defaultdict(list)
    for run in range(runs):
        reference, limit, bend = int(rng.choice([100, 1000, 4000])), rng.uniform(8, 40), rng.uniform(2, 5)
        onset, life = reference * rng.uniform(1, 3) * (run % 4 > 0), reference * rng.uniform(2, 8)
        count = int(onset + life)
        used = np.maximum(np.arange(count) - onset, 0) / life
        wear = limit * (used if growth == "linear" else np.expm1(bend * used) / np.expm1(bend))
        noise = (rng.standard_normal(count), red(rng, count, 0.8), rng.standard_t(3, count))[run % 3]
        machine = Machine(["value"], reference=reference, high={"value": limit})
        for finding in machine.scan(wear + noise, 60.0 * np.arange(count)).findings:
            if time := finding.time_to_limit:
                outcome = [time.earliest, 60 * (onset + life) - finding.time, time.latest]
                outcomes[finding.severity].append(outcome)
                outcomes["all"].append(outcome)
    return {name: _summed_up(np.array(each, float)) for name, each in outcomes.items()}


def _summed_up(outcomes: np.ndarray) -> Coverage:
    earliest, truth, latest = outcomes[np.isfinite(outcomes[:, 0])].T
    held, width = np.mean((earliest <= truth) & (truth <= latest)), np.median(latest / np.maximum(earliest, 1))
    return Coverage(len(outcomes), len(truth) / len(outcomes), float(held), float(width))
