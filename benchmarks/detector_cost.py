"""What each registered detector costs with its default settings: `python -m benchmarks.detector_cost`.

All series start together, so their fits fall due at once. The dearest batch shows what that does to the poll loop.
"""

import time
from typing import Annotated, NamedTuple

import numpy as np
import typer

from detectors import Batch, Detector, Scores
from detectors.core.registry import detector_types
from detectors.core.table import row_size

ROUNDS = 10  # readings of each series in a batch
HEADER = "| Type | Warm-up, readings | µs a reading | In the dearest batch | Bytes a series | With 8 channels |"


class Cost(NamedTuple):
    warm_up: int  # readings, of the median series
    mean: float  # seconds of CPU a reading
    dearest: float


def measure(detector: Detector, series: int, readings: int, channels: int) -> Cost:
    random, rows = np.random.default_rng(0), np.tile(np.arange(series), ROUNDS)

    def batch_from(first: int) -> Batch:
        times = np.repeat(np.arange(first, first + ROUNDS, dtype=np.float64), series)
        return Batch(rows, times, random.normal(size=(len(rows), channels)))

    def timed(state: object, batch: Batch) -> tuple[float, Scores]:
        scores = Scores.blank(batch)
        began = time.thread_time()
        detector.step(state, batch, scores)
        return (time.thread_time() - began) / len(rows), scores

    timed(detector.allocate(series, channels), batch_from(0))  # compiles
    state, costs, warming = detector.allocate(series, channels), [], np.zeros(series)
    for first in range(0, readings, ROUNDS):
        cost, scores = timed(state, batch_from(first))
        costs.append(cost)
        warming += np.isnan(scores.evp).reshape(ROUNDS, series).sum(axis=0)
    return Cost(int(np.median(warming)), float(np.mean(costs)), max(costs))


def main(
    series: Annotated[int, typer.Option(min=1)] = 100,
    readings: Annotated[int, typer.Option(min=1, help="Of each series. The default covers every refit.")] = 11_000,
    channels: Annotated[int, typer.Option(min=1, max=8, help="Of the timed readings.")] = 1,
) -> None:
    """Print a Markdown table of each detector's warm-up, time per reading and bytes per series."""
    print(HEADER, "|---" * 6 + "|", sep="\n")
    for name, kind in detector_types().items():
        detector = kind()
        cost = measure(detector, series, readings, channels)
        one, eight = (row_size(detector.allocate(1, width)) for width in (1, 8))
        times = f"{1e6 * cost.mean:.2f} | {1e6 * cost.dearest:.2f}"
        print(f"| `{name}` | {cost.warm_up} | {times} | {one:,} | {eight:,} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
