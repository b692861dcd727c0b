"""The parts that measure a join."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.throughput.contenders import Stopwatch, check_all_scored, follow_commits, tailwatch
from benchmarks.throughput.figures import Figure, Result
from benchmarks.throughput.stand import KEYS, Stand, Worker
from benchmarks.workload import Workload
from tests.support.scrape import samples

TAGS = 10  # of each asset
_OPEN_STEPS = 3  # that only the clock closes, once the topic has ended
_LOOK_EVERY, _CAUGHT_UP = 0.25, 60.0  # seconds


def rate(stand: Stand) -> Iterator[Result]:
    """An asset's tags are in all partitions. The time runs until the last of them has been joined and judged."""
    workload = stand.write(Workload(TAGS * stand.scaled(KEYS), stand.warm_up, 100, tags=TAGS, topic="tags"))
    plain, joined = [], []
    for _ in range(max(stand.repeats - 1, 1)):
        plain.append(tailwatch(stand.main, stand.config(stand.main)).rate)
        joined.append(_joined_rate(workload, stand.config(workload)))
    name = f"{workload.keys // TAGS:,} assets of {TAGS} tags"
    yield Figure(f"{name}, messages/s", joined)
    yield Figure(f"{name} / the main workload", [a / b for a, b in zip(joined, plain, strict=True)], at_least=0.35)


def lag(stand: Stand) -> Iterator[Result]:
    """All that the other partitions hold must wait until the one that is a day behind has been read."""
    short = Workload(TAGS * stand.scaled(KEYS // 10), 0, 150, tags=TAGS, lag=86_400, topic="short-lag")
    long = replace(short, measured=4 * short.measured, topic="long-lag")
    (short_peak, _), (long_peak, waiting) = (_peaks(stand, stand.write(each)) for each in (short, long))
    yield Figure(
        "A partition a day behind: peak memory at four times the backlog / at one",
        [long_peak / short_peak],
        at_most=1.1,
    )
    yield Figure(f"A partition a day behind: the most of {long.messages:,} readings that waited", [waiting])


def _joined_rate(workload: Workload, config: Path) -> float:
    stopwatch = Stopwatch(workload)
    steps = workload.keys // TAGS * (workload.warm_up + workload.measured - _OPEN_STEPS)
    with Worker(config) as worker:

        def is_judged() -> bool:
            readings = samples(worker.scrape(), "tailwatch_readings_total", "topic")
            if not (is_done := readings.get(worker.config.forward_topic, 0) >= steps):
                time.sleep(_LOOK_EVERY)
            return is_done

        follow_commits(worker, worker.config, workload, stopwatch)
        forwarded = time.perf_counter()
        worker.await_(is_judged)
        joined_rate = stopwatch.rate(longer_by=time.perf_counter() - forwarded)
        check_all_scored(worker.scrape())
    return joined_rate


def _peaks(stand: Stand, workload: Workload) -> tuple[float, float]:
    """Return the most bytes in memory, and the most readings that were seen to wait."""
    waiting = [0.0]
    with Worker(stand.config(workload)) as worker:
        worker.await_(worker.is_ready)

        def look() -> None:
            waiting.append(sum(samples(worker.scrape(), "tailwatch_join_waiting_readings", "partition").values()))
            time.sleep(_LOOK_EVERY)

        follow_commits(worker, worker.config, workload, Stopwatch(workload), look)
        worker.await_(lambda: _has_caught_up(worker))  # models grow as their assets' last tags are joined
        return worker.peak_memory(), max(waiting)


def _has_caught_up(worker: Worker) -> bool:
    time.sleep(_LOOK_EVERY)
    delays = samples(worker.scrape(), "tailwatch_join_delay_seconds", "partition")
    return max(delays.values(), default=_CAUGHT_UP) < _CAUGHT_UP
