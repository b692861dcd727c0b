"""Scores `auto` on random signals, as it is and with other constants: python -m benchmarks.accuracy.search CLIP=3,4

Each value compiles the detector anew, which takes a minute. Trust only a gain that another seed repeats.
"""

import ast
import multiprocessing
import os
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from typing import Annotated

import numpy as np
import typer
from rich.console import Console
from rich.table import Table

from benchmarks.accuracy.composed import FAULTS, compose
from benchmarks.accuracy.contenders import CONTENDERS
from benchmarks.accuracy.synthetic import as_sensor
from detectors.auto import constants
from detectors.core.detector import WEEK

_INTERVAL, _SETTLED, _FAULT_AT, _LENGTH = 60, 3000, 6000, 13_000
_REPEATING = {"cycle", "daily", "sawtooth", "on and off", "three levels", "rests"}


def scores(sensors: int, seed: int) -> dict[str, float]:
    """Return each trait's false alarms as a multiple of the budget, and the share of each fault that is found."""
    tallies: defaultdict[str, list[float]] = defaultdict(list)
    for number in range(sensors):
        rng = np.random.default_rng([seed, number])
        sensor, name = compose(rng, _LENGTH), list(FAULTS)[number % len(FAULTS)]
        rows = np.array([alert.row for alert in CONTENDERS["auto"](as_sensor(rng, sensor.values(), _INTERVAL), WEEK)])
        for trait in ("all", *sensor.traits):
            tallies[f"Budgets used: {trait}"].append((rows >= _SETTLED).sum() * WEEK / _INTERVAL / (_LENGTH - _SETTLED))
        tallies["Events while settling"].append((rows < _SETTLED).sum())
        if name != "three times as fast" or sensor.traits[0] in _REPEATING:
            fault, within = FAULTS[name]
            values = fault(sensor, rng, np.arange(_LENGTH) - _FAULT_AT)[: _FAULT_AT + within + 1]
            found = any(alert.row >= _FAULT_AT for alert in CONTENDERS["auto"](as_sensor(rng, values, _INTERVAL), WEEK))
            for label in ("all", name, f"on {sensor.traits[0]}", f"on {sensor.traits[2]}"):
                tallies[f"Found: {label}"].append(found)
    return {label: float(np.mean(tally)) for label, tally in sorted(tallies.items())}


def _scores_with(name: str, value: object, sensors: int, seed: int) -> dict[str, float]:
    setattr(constants, name, value)  # before the detector is first imported
    return scores(sensors, seed)


def _in_a_new_process(name: str, value: object, sensors: int, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        os.environ["NUMBA_CACHE_DIR"] = cache  # the usual one goes by the source, which has not changed
        return pool.submit(_scores_with, name, value, sensors, seed).result()


def main(
    changes: Annotated[list[str] | None, typer.Argument(help="Such as CLIP=3,4, which tries both values.")] = None,
    sensors: Annotated[int, typer.Option(min=1)] = 1200,
    seed: int = 0,
) -> None:
    """Print a column of scores for today's constants, and one for each value to try."""
    trials = [
        (name, value)
        for name, _, values in (each.partition("=") for each in changes or ())
        for value in values.split(",")
    ]
    if unknown := [name for name, value in trials if not (value and hasattr(constants, name))]:
        raise typer.BadParameter(f"{unknown[0]} needs a value, and must be in detectors/auto/constants.py")
    columns = {"today": scores(sensors, seed)}
    columns |= {
        f"{name}={value}": _in_a_new_process(name, ast.literal_eval(value), sensors, seed) for name, value in trials
    }
    table = Table("", *columns)
    for row in columns["today"]:
        table.add_row(row, *(f"{column[row]:.2f}" for column in columns.values()))
    Console(width=150).print(table)


if __name__ == "__main__":
    typer.run(main)
