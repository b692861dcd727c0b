"""Scores on the Numenta Anomaly Benchmark and the Skoltech Anomaly Benchmark, with their authors' labels."""

import csv
import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.contenders import Contender, Series, started_late
from benchmarks.accuracy.scoring import nab_score, skab_score
from detectors.core.detector import WEEK

OFFSETS = (0, 10, 20, 30, 40)  # readings by which each series starts late

_SKAB_BUDGET = 15 * 60.0  # its runs last 20 minutes
_SKAB_UNSCORED = 400
_SKAB_CHANNELS, _SKAB_CHANGE_COLUMN = 8, 9


def over_offsets(
    benchmark: Callable[[Contender, Path], dict[str, float]], contender: Contender, data: Path
) -> dict[str, float]:
    """Return a benchmark's mean figures over several starts, since those of one are partly luck."""
    runs = [benchmark(partial(started_late, contender, offset), data) for offset in OFFSETS]
    return {name: round(float(np.mean([run[name] for run in runs])), 1) for name in runs[0]}


def nab(contender: Contender, data: Path) -> dict[str, float]:
    outcomes = []
    for name, spans in json.loads((data / "nab" / "windows.json").read_text()).items():
        stamps, series = _read(data / "nab" / name, ",")
        windows = [(stamps.index(first[:19]), stamps.index(last[:19])) for first, last in spans]
        outcomes.append(([alert.row for alert in contender(series, WEEK)], windows, len(stamps)))
    return nab_score(outcomes)


def skab(contender: Contender, data: Path) -> dict[str, float]:
    outcomes = []
    for path in sorted(data.glob("skab/valve*/*.csv")):
        _, (times, table) = _read(path, ";")
        alerts = contender(Series(times, table[:, :_SKAB_CHANNELS]), _SKAB_BUDGET)
        changes = [row for row in np.flatnonzero(table[:, _SKAB_CHANGE_COLUMN]) if row >= _SKAB_UNSCORED]
        outcomes.append(
            ([times[alert.row] for alert in alerts if alert.row >= _SKAB_UNSCORED], times[changes].tolist())
        )
    return skab_score(outcomes)


@cache
def _read(path: Path, delimiter: str) -> tuple[Sequence[str], Series]:
    with path.open(newline="") as file:
        _header, *rows = csv.reader(file, delimiter=delimiter)
    stamps = [row[0][:19] for row in rows]
    times = np.array(stamps, "datetime64[s]").astype(float)
    return stamps, Series(times, np.array([row[1:] for row in rows], float))
