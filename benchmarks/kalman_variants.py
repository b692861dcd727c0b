"""What each setting of `kalman` gains and costs: `python -m benchmarks.kalman_variants`.

Readings are a minute apart, so the default budget allows one false event in 10,080.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import typer
from numpy.random import Generator, default_rng

from benchmarks.accuracy.signals import FAULTS, HEALTHY, red
from benchmarks.papers.lee_roberts import CHANGES, alternating
from detectors import Finding, Kalman, Monitor
from detectors.core.detector import WEEK

INTERVAL = 60.0
LENGTH = 10_180  # readings of a healthy series: the run-in, and a week
WITHIN = 50  # readings after a change or a fault

VARIANTS: dict[str, dict[str, Any]] = {
    "Default": {},
    "`noise: published`": {"noise": "published"},
    "`order: changing`": {"order": "changing"},
    "`tails: heavy`": {"tails": "heavy"},
    "`threshold: budget`": {"threshold": "budget"},
    "The last three": {"order": "changing", "tails": "heavy", "threshold": "budget"},
}
SIGNALS = ("white noise", "slow noise", "random walk", "vibration", "four channels", "heavy tails", "skewed")
FAULT_KINDS = ("spike", "step", "noisier", "new dynamics")


def findings(detector: Kalman, values: np.ndarray) -> tuple[Finding, ...]:
    channels = detector.named_channels() or values[0].size
    return Monitor(detector, channels).scan(values, INTERVAL * np.arange(len(values))).findings


def events_a_week(detector: Kalman, signal: Callable[[Generator, int], np.ndarray], seeds: int) -> float:
    events = sum(len(findings(detector, signal(default_rng(seed), LENGTH))) for seed in range(seeds))
    return events / (seeds * (LENGTH - detector.run_in) * INTERVAL / WEEK)


def changes_found(detector: Kalman, seeds: int) -> tuple[float, float]:
    """On the artificial series: the share of seeds with all three changes, and the mean of other change points."""
    complete = false = 0
    for seed in range(seeds):
        flags = [each.index for each in findings(detector, alternating(seed)) if each.kind == "change_point"]
        complete += all(any(0 <= flag - at <= WITHIN for flag in flags) for at in CHANGES)
        false += sum(not any(0 <= flag - at <= WITHIN for at in CHANGES) for flag in flags)
    return complete / seeds, false / seeds


def share_found(detector: Kalman, kind: str, seeds: int) -> float:
    """The share of seeds with an event of the fault's kind in time."""
    fault, found = FAULTS[kind], 0
    for seed in range(seeds):
        events = findings(detector, fault.make(default_rng(seed), fault.at + min(fault.within, WITHIN) + 1, fault.at))
        found += any(each.index >= fault.at and each.kind == fault.kind for each in events)
    return found / seeds


def pump(rng: Generator, length: int) -> np.ndarray:
    """Columns of flow and speed. The speed jumps to a new set point every 200 readings or so, and the flow follows."""
    speed = rng.normal(0, 10, length)[np.cumsum(rng.random(length) < 1 / 200)] + red(rng, length, 0.5)
    return np.c_[3 * speed + rng.standard_normal(length), speed]


def leaks_found(detector: Kalman, seeds: int, at: int = 3000) -> float:
    """The share of seeds in which one reading of the pump's flow, 8 deviations of its noise too low, is an outlier."""
    found = 0
    for seed in range(seeds):
        values = pump(default_rng(seed), at + 1)
        values[at, 0] -= 8
        found += any(each.index == at for each in findings(detector, values[:, : 1 if _alone(detector) else 2]))
    return found / seeds


def _alone(detector: Kalman) -> bool:
    return len(detector.named_channels()) == 1


def main(seeds: Annotated[int, typer.Option(min=5, help="For a fault. Healthy signals take a fifth.")] = 100) -> None:
    """Print Markdown tables of what each variant finds, and of its false events."""
    detectors = [Kalman(**settings) for settings in VARIANTS.values()]
    changes = [changes_found(detector, seeds) for detector in detectors]
    rows = {
        "Artificial series: all three changes": [f"{complete:.0%}" for complete, _ in changes],
        "Artificial series: other change points": [f"{false:.2f}" for _, false in changes],
    }
    for kind in FAULT_KINDS:
        rows[f"Found: {kind}"] = [f"{share_found(detector, kind, seeds):.0%}" for detector in detectors]
    for name in SIGNALS:
        rates = [events_a_week(detector, HEALTHY[name], seeds // 5) for detector in detectors]
        rows[f"False events a week: {name}"] = [f"{rate:.1f}" for rate in rates]
    _print_table(list(VARIANTS), rows)

    watchers = {
        "Flow alone": Kalman(threshold="budget", target="flow"),
        "Both as channels": Kalman(threshold="budget"),
        "Speed as an input": Kalman(threshold="budget", target="flow", inputs=("speed",)),
    }
    signals = [(lambda rng, n: pump(rng, n)[:, :1]) if _alone(each) else pump for each in watchers.values()]
    rates = [events_a_week(*pair, seeds // 5) for pair in zip(watchers.values(), signals, strict=True)]
    rows = {
        "Found: a dip in the flow": [f"{leaks_found(detector, seeds):.0%}" for detector in watchers.values()],
        "False events a week": [f"{rate:.1f}" for rate in rates],
    }
    _print_table(list(watchers), rows)


def _print_table(columns: list[str], rows: dict[str, list[str]]) -> None:
    print("| |", *(f"{name} |" for name in columns))
    print("|---" * (1 + len(columns)) + "|")
    for label, cells in rows.items():
        print(f"| {label} |", *(f"{cell} |" for cell in cells))
    print()


if __name__ == "__main__":
    typer.run(main)
