"""The parts that measure messages a second."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import median
from typing import Any

from benchmarks.throughput.contenders import Run, floor, peer, tailwatch
from benchmarks.throughput.figures import Figure, Profile, Result
from benchmarks.throughput.stand import KEYS, Stand
from benchmarks.workload import Workload

_AVRO_FIELDS = [{"name": "timestamp", "type": "long"}, {"name": "temperature", "type": "double"}]


def main(stand: Stand, with_peer: bool = False) -> Iterator[Result]:
    """The floor and the detectors on one channel, in turn."""
    workload, detectors = stand.main, list(dict.fromkeys([stand.detector, "kalman"]))
    entrants: dict[str, Callable[[], Any]] = {"floor": lambda: floor(workload, stand.config(workload))}
    entrants |= {name: partial(_run, stand, workload, detector=name) for name in detectors}
    if with_peer:
        entrants["peer"] = lambda: peer(workload, stand.config(workload), stored=False)
    runs = _in_turn(entrants, stand.repeats)
    stand.usual_rate = median(_rates(runs[stand.detector]))
    yield Figure("The floor, messages/s", runs["floor"])
    for name in detectors:
        yield Figure(f"`{name}`, messages/s", _rates(runs[name]))
        yield Figure(f"`{name}` / the floor", _ratios(runs[name], runs["floor"]), at_least=1)
        if with_peer:
            yield Figure(f"`{name}` / the peer in memory", _ratios(runs[name], runs["peer"]), at_least=15)
        yield Profile(f"`{name}`", runs[name])
    if with_peer:
        yield Figure("The peer in memory, messages/s", runs["peer"])
        yield Figure("The peer exactly-once, messages/s", [peer(workload, stand.config(workload), stored=True)])


def channels(stand: Stand) -> Iterator[Result]:
    workload = stand.write(Workload(stand.scaled(KEYS), stand.warm_up, 400, channels=8, topic="channels"))
    entrants = {"floor": lambda: floor(workload, stand.config(workload)), "ours": partial(_run, stand, workload)}
    runs = _in_turn(entrants, _fewer_repeats(stand))
    yield Figure("Eight channels, messages/s", _rates(runs["ours"]))
    yield Figure("Eight channels / their floor", _ratios(runs["ours"], runs["floor"]), at_least=0.5)
    yield Profile("Eight channels", runs["ours"])


def fleet(stand: Stand) -> Iterator[Result]:
    # Each series is saved once in a hundred of its readings at the latest.
    workload = Workload(stand.scaled(10 * KEYS), stand.warm_up, 100, topic="fleet")
    yield from _beside_the_main(stand, {f"{workload.keys:,} series": (workload, 0.6)})


def hot_key(stand: Stand) -> Iterator[Result]:
    workload = Workload(1, stand.warm_up, stand.scaled(5_000_000), partitions=1, topic="hot-key")
    yield from _beside_the_main(stand, {"One hot key": (workload, 1)})


def formats(stand: Stand) -> Iterator[Result]:
    from tests.support.schema_registry import Registry

    with Registry() as registry:
        write = registry.writer("avro", json.dumps({"type": "record", "name": "Reading", "fields": _AVRO_FIELDS}))
        prefix = write({"timestamp": 0, "temperature": 0.0})[0][:5]

        def workload(format: str, measured: int) -> Workload:
            keys = stand.scaled(KEYS)
            return Workload(keys, stand.warm_up, measured, format=format, schema_prefix=prefix, topic=format)

        variants = {
            "Line protocol": (workload("line-protocol", 200), 0.3),
            "Telegraf JSON": (workload("telegraf", 200), 0.47),
            "Avro": (workload("avro", 100), -math.inf),
        }
        yield from _beside_the_main(stand, variants, schema_registry={"url": registry.url})


def usual_rate(stand: Stand) -> float:
    """Return the rate on the main workload, and measure it if the main part has not."""
    if stand.usual_rate is None:
        stand.usual_rate = _run(stand, stand.main).rate
    return stand.usual_rate


def _beside_the_main(stand: Stand, variants: dict[str, tuple[Workload, float]], **of_avro: object) -> Iterator[Result]:
    """Each variant is a workload, and the share of the main workload's rate that it should reach."""
    entrants = {"main": partial(_run, stand, stand.main)}
    for name, (workload, _) in variants.items():
        entrants[name] = partial(_run, stand, stand.write(workload), **(of_avro if workload.format == "avro" else {}))
    runs = _in_turn(entrants, _fewer_repeats(stand))
    for name, (_, share) in variants.items():
        yield Figure(f"{name}, messages/s", _rates(runs[name]))
        yield Figure(f"{name} / the main workload", _ratios(runs[name], _rates(runs["main"])), at_least=share)
        yield Profile(name, runs[name])


def _run(stand: Stand, workload: Workload, detector: str | None = None, **of_input: object) -> Run:
    return tailwatch(workload, stand.config(workload, detector, **of_input))


def _fewer_repeats(stand: Stand) -> int:
    return max(stand.repeats - 1, 1)


def _in_turn(entrants: dict[str, Callable[[], Any]], repeats: int) -> dict[str, list[Any]]:
    runs: dict[str, list[Any]] = {name: [] for name in entrants}
    for repeat in range(repeats):
        for name, entrant in entrants.items():
            print(f"Run {repeat + 1} of {repeats}: {name}", file=sys.stderr)
            runs[name].append(entrant())
    return runs


def _rates(runs: Sequence[Run]) -> list[float]:
    return [run.rate for run in runs]


def _ratios(runs: Sequence[Run], others: Sequence[float]) -> list[float]:
    """Each run is compared with its neighbour in time, which shared the machine's mood."""
    return [run.rate / other for run, other in zip(runs, others, strict=True)]
