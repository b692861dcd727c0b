"""What the parts report, and the tables that they are printed in."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from benchmarks.throughput.contenders import Run

_STAGES = ("consume", "decode", "detect", "snapshot")  # which overlap, as partitions are fed side by side


class Figure(NamedTuple):
    measure: str
    values: Sequence[float]  # one for each run
    at_least: float = -math.inf
    at_most: float = math.inf

    def cells(self) -> list[str]:
        middle, target, verdict = median(self.values), "", ""
        if math.isfinite(self.at_least) or math.isfinite(self.at_most):
            target = f"≥ {self.at_least:g}" if math.isfinite(self.at_least) else f"≤ {self.at_most:g}"
            verdict = "yes" if self.at_least <= middle <= self.at_most else "NO"
        spread = f"{_spelled(min(self.values))} to {_spelled(max(self.values))}" if len(self.values) > 1 else ""
        return [self.measure, _spelled(middle), spread, target, verdict]


class Profile(NamedTuple):
    name: str
    runs: Sequence[Run]

    def cells(self) -> list[str]:
        stages = [median(1e9 * run.stages.get(stage, 0) / run.rate for run in self.runs) for stage in _STAGES]
        whole, state = median(1e9 / run.rate for run in self.runs), median(run.state_bytes for run in self.runs)
        cpu = median(1e9 * run.cores / run.rate for run in self.runs)
        return [self.name, *(f"{each:,.0f}" for each in (*stages, whole, cpu)), _spelled(state)]


Result = Figure | Profile


def report(results: Sequence[Result]) -> str:
    """Return Markdown, ready for docs/performance.md."""
    headings = {
        Figure: ["Measure", "Median", "Range", "Target", "Met"],
        Profile: ["Nanoseconds a message", *_STAGES, "wall clock", "CPU, all threads", "State bytes a message"],
    }
    tables = (
        [heading, *(each.cells() for each in results if type(each) is kind)] for kind, heading in headings.items()
    )
    return "\n\n".join(_table(rows) for rows in tables if len(rows) > 1)


def _table(rows: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _spelled(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
