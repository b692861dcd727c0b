"""The commands behind the tables of docs/detectors.md."""

from pathlib import Path

from benchmarks import detector_choice, detector_cost
from detectors import Kalman, Monitor
from detectors.core.registry import BUILT_IN
from detectors.saved import Saved

MANUAL = (Path(__file__).parents[2] / "docs" / "detectors.md").read_text()


def rows_of(text):
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("| ")]


def test_the_manual_has_every_detectors_size(capsys):
    detector_cost.main(series=2, readings=200)
    printed = {row[0]: row for row in rows_of(capsys.readouterr().out)}
    written = {row[0]: row for row in rows_of(MANUAL) if len(row) == 6}
    assert {name: written[name][4:] for name in BUILT_IN} == {name: printed[name][4:] for name in BUILT_IN}
    assert printed["kalman"][1] == str(Kalman().run_in)
    assert printed["kalman"][4] == f"{len(Saved.decode(Monitor(Kalman()).save()).state):,}"


def test_the_comparison_tells_a_detector_that_finds_a_fault_from_one_that_cannot(capsys):
    detector_choice.main(seeds=2)
    names, *rows = rows_of(capsys.readouterr().out)
    cycle = next(dict(zip(names, row, strict=True)) for row in rows if row[0] == "Cycle: a spike of 8")
    assert (cycle["autoregressive"], cycle["gaussian"]) == ("2", "0")
