"""The parts that measure memory, idling and start-up."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.throughput.contenders import Stopwatch, follow_commits
from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.rates import usual_rate
from benchmarks.throughput.stand import KEYS, TAILWATCH, Child, Stand, Worker, total
from benchmarks.workload import TIMEOUT, BenchmarkError, Workload

IDLE_SECONDS = 10.0


def million(stand: Stand) -> Iterator[Result]:
    """Meet every series, save them all in a clean stop, and restore them. A series' size is fixed from the start."""
    workload = stand.write(Workload(stand.scaled(1_000_000), 0, 4, topic="million"))
    config = stand.config(workload)
    with Worker(config) as worker:
        follow_commits(worker, worker.config, workload, Stopwatch(workload))
        read = worker.age
        _await_series(worker, workload)
        peak, saved = worker.finish(terminate=True), worker.age - read
    with Worker(config) as worker:
        worker.await_(worker.is_ready)
        restored = worker.age
        _await_series(worker, workload)
        restoring_peak = worker.finish(terminate=True)
    name = f"{workload.keys:,} series"
    yield Figure(f"{name}: start, and read {workload.measured} messages of each, s", [read])
    yield Figure(f"{name}: save and stop, s", [saved])
    yield Figure(f"{name}: start and restore, s", [restored])
    yield Figure(f"{name}: peak memory, GB", [peak / 1e9], at_most=6)
    yield Figure(f"{name}: peak memory in a restore, GB", [restoring_peak / 1e9], at_most=6)


def replay(stand: Stand) -> Iterator[Result]:
    """The rate is that of the rows by which a long file exceeds a short one, which leaves start-up out."""
    usual, short = usual_rate(stand), Workload(stand.scaled(KEYS), 0, stand.warm_up, partitions=1)
    long = replace(short, measured=10 * short.measured)
    (short_seconds, short_peak), (long_seconds, long_peak) = (_replay(stand, each) for each in (short, long))
    rate = (long.messages - short.messages) / (long_seconds - short_seconds)
    yield Figure("`replay` of a CSV, rows/s", [rate])
    yield Figure("`replay` / the service", [rate / usual], at_least=1)
    yield Figure("`replay`: peak memory at ten times the rows / at one", [long_peak / short_peak], at_most=1.1)


def idle(stand: Stand) -> Iterator[Result]:
    workload = stand.write(Workload(stand.scaled(KEYS), 0, 10, topic="idle"))
    with Worker(stand.config(workload)) as worker:
        follow_commits(worker, worker.config, workload, Stopwatch(workload))
        began, before = worker.age, total(worker.scrape(), "process_cpu_seconds_total")
        if not before:
            raise BenchmarkError("The idle part needs the process metrics, which only Linux has.")
        time.sleep(IDLE_SECONDS)
        used = total(worker.scrape(), "process_cpu_seconds_total") - before
        yield Figure("Idle worker, % of a core", [100 * used / (worker.age - began)], at_most=1)


def start_up(stand: Stand) -> Iterator[Result]:
    yield Figure("`--help`, s", [_run(stand, "--help")[0] for _ in range(stand.repeats)], at_most=0.5)
    workload, cache = stand.write(Workload(4, 0, 1, topic="start-up")), str(stand.folder / "kernels")
    (cold, peak), *warm = (_until_ready(stand.config(workload), cache) for _ in range(1 + stand.repeats))
    yield Figure("Ready, with a warm kernel cache, s", [seconds for seconds, _ in warm], at_most=5)
    yield Figure("Ready, with a cold kernel cache, s", [cold], at_most=45)
    yield Figure("Memory when ready, with a warm kernel cache, MB", [held / 1e6 for _, held in warm])
    yield Figure("Memory when ready, with a cold kernel cache, MB", [peak / 1e6])


def _await_series(worker: Worker, workload: Workload) -> None:
    """A busy worker answers a scrape with an earlier count."""
    worker.await_(lambda: total(worker.scrape(), "tailwatch_series") == workload.keys, TIMEOUT)


def _replay(stand: Stand, workload: Workload) -> tuple[float, float]:
    path = stand.folder / "readings.csv"
    with path.open("w") as file:
        file.write("key,timestamp,temperature\n")
        file.writelines(f"sensor-{sensor},{second},{value:.5f}\n" for sensor, second, [value] in workload.readings(0))
    return _run(stand, "replay", path, "--json", "--config", stand.config(workload))


def _run(stand: Stand, *arguments: object) -> tuple[float, float]:
    """Return a command's seconds and peak memory."""
    with Child([*TAILWATCH, *arguments], stand.folder / "command.log") as child:
        peak = child.finish()
        return child.age, peak


def _until_ready(config: Path, cache: str) -> tuple[float, float]:
    with Worker(config, NUMBA_CACHE_DIR=cache) as worker:
        worker.await_(worker.is_ready)
        return worker.age, worker.peak_memory()
