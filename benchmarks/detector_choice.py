"""Which detector finds which fault, with its default settings: `python -m benchmarks.detector_choice`.

Readings are a minute apart, so the default budget allows one false incident in 10,080. Noise has a deviation of 1.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
import typer
from scipy.signal import lfilter

from detectors import Detector, Monitor
from detectors.core.detector import WEEK
from detectors.core.registry import detector_types

LENGTH, ONSET, REACH = 12_000, 3900, 40  # readings. A healthy run is long enough for every refit
INTERVAL = 60.0
AT = np.arange(LENGTH)

Signal = Callable[[np.ndarray], np.ndarray]  # from two rows of noise

SIGNALS: dict[str, Signal] = {
    "Noise": lambda noise: noise[0],
    "Wandering": lambda noise: lfilter([1], [1, -0.99], noise[0]),
    "Cycle": lambda noise: noise[0] + 20 * np.sin(AT / 5 + 10 * noise[1, 0]),  # each seed has its own phase
    "Two modes": lambda noise: noise[0] + 20 * (np.cumsum(noise[1] > 2) % 2),  # a switch every 44 readings or so
    "Coupled pair": lambda noise: np.c_[noise[0] + 20 * noise[1], noise[1]],
}

FAULTS: list[tuple[str, str, Callable[[np.ndarray], np.ndarray]]] = [
    ("Noise", "a spike of 8", lambda noise: 8.0 * (AT == ONSET)),
    ("Noise", "a step of 2", lambda noise: 2.0 * (AT >= ONSET)),
    ("Noise", "three times the noise", lambda noise: 2 * noise[0] * (AT >= ONSET)),
    ("Wandering", "a spike of 8", lambda noise: 8.0 * (AT == ONSET)),
    ("Cycle", "a spike of 8", lambda noise: 8.0 * (AT == ONSET)),
    ("Cycle", "a ripple of 4", lambda noise: 4 * np.sin(2.0 * AT) * (AT >= ONSET)),
    ("Two modes", "a reading between them", lambda noise: (10 - SIGNALS["Two modes"](noise)) * (AT == ONSET)),
    ("Coupled pair", "a spike of 8 in one", lambda noise: np.outer(AT == ONSET, [8.0, 0.0])),
]


class Run(NamedTuple):
    incidents: int
    weeks: float  # after the warm-up
    alarmed: bool  # whether an incident began within `REACH` readings of `ONSET`


def watch(detector: Detector, values: np.ndarray) -> Run:
    scan = Monitor(detector, values[0].size).scan(values, INTERVAL * AT[: len(values)])
    firsts = {finding.episode: finding.index for finding in reversed(scan.findings)}.values()
    weeks = (~scan.warming_up).sum() * INTERVAL / WEEK
    return Run(len(firsts), weeks, any(ONSET <= first < ONSET + REACH for first in firsts))


def print_table(title: str, rows: dict[str, list[str]]) -> None:
    print(f"| {title} |", *(f"`{name}` |" for name in detector_types()))
    print("|---" * (1 + len(detector_types())) + "|")
    for label, cells in rows.items():
        print(f"| {label} |", *(f"{cell} |" for cell in cells))
    print()


def main(seeds: Annotated[int, typer.Option(min=1)] = 30) -> None:
    """Print Markdown tables of the faults found, and of the false incidents a week on the healthy signals."""
    noises = [np.random.default_rng(seed).normal(size=(2, LENGTH)) for seed in range(seeds)]
    found, false = defaultdict(list), defaultdict(list)
    for kind in detector_types().values():
        healthy = {name: [watch(kind(), signal(noise)) for noise in noises] for name, signal in SIGNALS.items()}
        for name, runs in healthy.items():
            false[name].append(f"{sum(run.incidents for run in runs) / sum(run.weeks for run in runs):.1f}")
        for name, fault, added in FAULTS:
            # An alarm that comes without the fault too is no find.
            quiet = [noise for noise, run in zip(noises, healthy[name], strict=True) if not run.alarmed]
            faulty = (SIGNALS[name](noise) + added(noise) for noise in quiet)
            count = sum(watch(kind(), values[: ONSET + REACH]).alarmed for values in faulty)
            found[f"{name}: {fault}"].append(str(count))
    print_table(f"Found, of {seeds}", found)
    print_table("False incidents a week", false)


if __name__ == "__main__":
    typer.run(main)
