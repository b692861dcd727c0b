"""What the experiments share: how they state a result, and where they find their data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tests.support.data import data_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]

_SOURCES = {
    "dow_jones.csv": "the DJIA table of github.com/svmiller/stevedata",
    "ibm.csv": "github.com/PacktPublishing/Practical-Time-Series-Analysis",
    "santa_fe_laser.txt": "github.com/reservoirpy/reservoirpy",
    "well_log.txt": "github.com/alan-turing-institute/TCPD",
}


class MissingDataError(Exception):
    """A public data set is not on this machine."""


@dataclass(frozen=True)
class Claim:
    published: str  # what the text says
    result: str  # what was measured here
    holds: bool  # computed from the measurement


@dataclass(frozen=True)
class Outcome:
    claims: list[Claim]
    draw: Callable[["Figure"], None]  # fills a blank figure


def data_file(name: str) -> Path:
    folder = data_folder()
    path = folder / "papers" / name
    if not path.is_file():
        raise MissingDataError(f"no {path}. Get it from {_SOURCES[name]}, and put it in $TAILWATCH_DATA/papers")
    return path


def rate(successes: Iterable[object]) -> str:
    """Say in how many seeds something happened."""
    flags = [bool(success) for success in successes]
    return f"{sum(flags)} of {len(flags)} seeds"


def draw_shares(shares: dict[str, float], figure: "Figure") -> None:
    """Draw the share of seeds in which a claim holds, for each way to read a text."""
    axes = figure.subplots()
    axes.plot([100 * share for share in shares.values()], list(shares), "o")
    axes.set(xlabel="seeds, %", xlim=(-2, 102))
