"""Reruns the published experiments, prints each claim beside the result, and draws the figures. `make papers` runs it.

A text is a module of this folder whose docstring begins with its citation, and whose `EXPERIMENTS`
lists functions that need no argument and return an `Outcome`.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table

from benchmarks.papers.experiment import ROOT, MissingDataError, Outcome

console = Console(markup=False, highlight=False)


def main(
    names: Annotated[list[str] | None, typer.Argument(help="The texts to rerun. By default, all.")] = None,
    figures: Annotated[Path, typer.Option(help="The folder to draw into.")] = ROOT / "build" / "papers",
) -> None:
    """Rerun the published experiments. The exit status is 1 if data was missing, not if a claim fails to hold."""
    texts = _texts()
    if unknown := [name for name in names or () if name not in texts]:
        raise typer.BadParameter(f"no text is called {unknown[0]!r}. There are: {', '.join(texts)}")
    figures.mkdir(parents=True, exist_ok=True)
    complete = True
    for name in names or texts:
        console.rule(_first_line(texts[name]))
        for experiment in texts[name].EXPERIMENTS:
            complete &= _rerun(experiment, figures / f"{name}-{experiment.__name__}.png")
    raise typer.Exit(0 if complete else 1)


def _texts() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.name[0] != "_"]
    modules = {name: import_module(f"{__package__}.{name}") for name in sorted(names)}
    return {name: module for name, module in modules.items() if hasattr(module, "EXPERIMENTS")}


def _rerun(experiment: Callable[[], Outcome], path: Path) -> bool:
    title = _first_line(experiment)
    try:
        outcome = experiment()
    except MissingDataError as error:
        console.print(f"{title} Skipped: {error}\n")
        return False
    figure = Figure(figsize=(11, 7), layout="constrained")
    figure.suptitle(title)
    outcome.draw(figure)
    figure.savefig(path, dpi=110)
    table = Table("Published", "Here", "Holds", title=title, title_justify="left", show_lines=True)
    for claim in outcome.claims:
        table.add_row(claim.published, claim.result, "yes" if claim.holds else "no")
    console.print(table)
    console.print(f"Figure: {path}\n", soft_wrap=True)
    return True


def _first_line(documented: object) -> str:
    return (documented.__doc__ or "").strip().partition("\n")[0]


if __name__ == "__main__":
    typer.run(main)
