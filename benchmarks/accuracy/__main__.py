"""Scores detectors on healthy sensors, known faults and public data. `make accuracy` runs it."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from benchmarks.accuracy.contenders import CONTENDERS, Contender
from benchmarks.accuracy.public import nab, over_offsets, skab
from benchmarks.accuracy.signals import FAULTS
from benchmarks.accuracy.synthetic import HEALTHY_KINDS, LEAST_CAUGHT, false_alarms, share_caught
from tests.support.data import data_folder

_DATA = data_folder()


def main(
    names: Annotated[list[str] | None, typer.Argument(help=f"By default, all: {', '.join(CONTENDERS)}.")] = None,
    data: Annotated[Path, typer.Option(envvar="TAILWATCH_DATA", help="Holds nab/ and skab/.")] = _DATA,
    seed: int = 0,
) -> None:
    """Print a column of scores for each detector."""
    if unknown := set(names or ()) - set(CONTENDERS):
        raise typer.BadParameter(f"no detector is called {unknown.pop()!r}. There are: {', '.join(CONTENDERS)}")
    if not (data / "nab" / "windows.json").is_file() or not (data / "skab" / "valve1").is_dir():
        raise typer.BadParameter(f"{data} must hold nab/ (github.com/numenta/NAB) and skab/ (github.com/waico/SKAB)")
    columns = {name: _scores(CONTENDERS[name], data, seed) for name in names or CONTENDERS}
    table = Table("", *columns)
    for row in next(iter(columns.values())):
        table.add_row(row, *(column[row] for column in columns.values()))
    Console(width=150).print(table)


def _scores(contender: Contender, data: Path, seed: int) -> dict[str, str]:
    alarms = {kind: false_alarms(contender, kind, seed) for kind in HEALTHY_KINDS}
    caught = {kind: share_caught(contender, kind, seed) for kind in FAULTS}
    public = {"NAB": over_offsets(nab, contender, data), "SKAB": over_offsets(skab, contender, data)}
    return {
        **{f"{kind}: alerts (limit {each.limit})": str(each.settled) for kind, each in alarms.items()},
        **{f"{kind}: caught": f"{share:.0%}" for kind, share in caught.items()},
        "Healthy kinds within budget": f"{sum(each.holds for each in alarms.values())} of {len(alarms)}",
        "Kinds of fault caught": f"{sum(share >= LEAST_CAUGHT for share in caught.values())} of {len(caught)}",
        **{f"{name}: {key.replace('_', ' ')}": f"{value:g}" for name in public for key, value in public[name].items()},
    }


if __name__ == "__main__":
    typer.run(main)
