"""Tailwatch's speed on real Kafka, each figure beside its target. `make bench` runs it."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.throughput import assets, console, footprint, forest, rates
from benchmarks.throughput.endurance import endurance
from benchmarks.throughput.figures import Result, report
from benchmarks.throughput.latency import latency
from benchmarks.throughput.stand import Stand
from benchmarks.workload import BenchmarkError, Workload
from consumer.config.loader import load_config
from consumer.errors import TailwatchError
from consumer.pipeline.warm import compile_kernels
from detectors.core.registry import DEFAULT_TYPE
from tests.support.broker import FULL_SPEED, Broker
from tests.support.broker_jars import BrokerError

PARTS: dict[str, Callable[[Stand], Iterator[Result]]] = {
    "floor": rates.main,
    "peer": partial(rates.main, with_peer=True),
    "forest": forest.cost,
    "channels": rates.channels,
    "fleet": rates.fleet,
    "hot-key": rates.hot_key,
    "formats": rates.formats,
    "assets": assets.rate,
    "lag": assets.lag,
    "latency": latency,
    "console": console.pages,
    "burden": console.burden,
    "replay": footprint.replay,
    "million": footprint.million,
    "endurance": endurance,
    "idle": footprint.idle,
    "start-up": footprint.start_up,
}


def main(
    parts: Annotated[list[str] | None, typer.Argument(help=f"Any of {', '.join(PARTS)}. All by default.")] = None,
    detector: Annotated[str, typer.Option(help="The detector's type.")] = DEFAULT_TYPE,
    warm_up: Annotated[int, typer.Option(min=10, help="Readings of each key before the timing starts.")] = 120,
    repeats: Annotated[
        int, typer.Option(min=1, help="Runs of each contender; one fewer beyond the main comparison.")
    ] = 3,
    scale: Annotated[float, typer.Option(min=0.001, help="Multiplies the number of keys. 0.2 is a quick try.")] = 1.0,
) -> None:
    """Measure on a broker of its own, and print Markdown tables. Use a machine that is otherwise idle."""
    if unknown := set(parts or ()) - set(PARTS):
        raise typer.BadParameter(f"{', '.join(sorted(unknown))}: the parts are {', '.join(PARTS)}")
    chosen = [name for name in PARTS if name in (parts or PARTS)]
    if {"floor", "peer"} <= set(chosen):  # the second includes the first
        chosen.remove("floor")
    results: list[Result] = []
    failed = False
    with tempfile.TemporaryDirectory(prefix="throughput-") as folder:
        broker = Broker(Path(folder) / "kafka", java_options=FULL_SPEED)
        stand = Stand(broker.address, Path(folder), detector, warm_up, repeats, scale)
        _compile_kernels(stand)
        with broker:
            for name in chosen:
                failed |= not _run_part(name, stand, results)
    print(f"`{detector}`, at a scale of {scale:g}\n\n{report(results)}")
    raise typer.Exit(int(failed))


def _compile_kernels(stand: Stand) -> None:
    """Fill the cache, so that no part's time or memory includes the compiler's by accident."""
    for detector in (stand.detector, "kalman"):
        compile_kernels(load_config(stand.config(Workload(1, 0, 0, tags=1), detector)))


def _run_part(name: str, stand: Stand, results: list[Result]) -> bool:
    """One part's failure does not cost the figures of the others."""
    began = time.monotonic()
    try:
        for result in PARTS[name](stand):
            print(" | ".join(result.cells()), file=sys.stderr)  # nor does an interruption
            results.append(result)
    except BenchmarkError as error:
        print(f"error in {name}: {error}", file=sys.stderr)
        return False
    finally:
        stand.clear()
    print(f"{name} took {time.monotonic() - began:.0f} s", file=sys.stderr)
    return True


if __name__ == "__main__":
    try:
        typer.run(main)
    except (BrokerError, TailwatchError) as error:
        sys.exit(f"error: {error}")
