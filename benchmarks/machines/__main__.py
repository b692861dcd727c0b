"""Prints the figures of docs/health.md and docs/peers.md: python -m benchmarks.machines [PART...]"""

import sys
from collections.abc import Callable, Iterator

from benchmarks.machines.cost import cost
from benchmarks.machines.fleets import fleets
from benchmarks.machines.public import engines, refrigerators, turbine
from benchmarks.machines.simulated import HEALTHY, REFERENCES, coverage, incidents_a_week
from tests.support.data import data_folder


def public() -> Iterator[str]:
    if not (data_folder() / "machines").is_dir():
        yield f"skipped: {data_folder()} has no machines/. Set TAILWATCH_DATA; docs/health.md names the sources"
        return
    yield from engines()
    for skip in (0, 100, 200, 300, 400):  # the reference is a sample, so one start alone is partly luck
        yield from turbine(skip)
    yield from refrigerators()


def budget() -> Iterator[str]:
    yield f"{'wear incidents a week, by reference':36}{'30 readings':>12}{'1 day':>12}{'14 days':>12}"
    for kind, make in HEALTHY.items():
        yield f"{kind:36}" + "".join(f"{incidents_a_week(make, each, 20, seed=7):12.2f}" for each in REFERENCES)


def ranges() -> Iterator[str]:
    for growth in ("linear", "exponential"):
        found = coverage(growth, runs=600, seed=7)
        for name in ("info", "warning", "critical", "all"):
            count, told, held, width = found[name]
            yield f"{growth:12}{name:9}{count:5} events, {told:4.0%} told, {held:4.0%} held, width ×{width:.1f}"


PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "public": public,
    "budget": budget,
    "coverage": ranges,
    "cost": cost,
    "fleets": fleets,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        for line in PARTS[part]():
            print(line, flush=True)
