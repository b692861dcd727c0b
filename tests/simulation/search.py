"""Tries seeds until one fails."""

from collections import Counter
from typing import NamedTuple

from tests.simulation.trial import Trial


class Failure(NamedTuple):
    seed: int
    error: Exception
    history: list[tuple[float, str]]

    def __str__(self):
        faults = ", ".join(f"{name} at {time:.2f} s" for time, name in self.history)
        repeat = f"python -m tests.simulation --seed {self.seed} --runs 1"
        return f"Seed {self.seed} fails: {self.error!r}\nFaults: {faults}\nRepeat it with: {repeat}"


class Findings(NamedTuple):
    runs: int
    faults: Counter
    failure: Failure | None


def search(seeds):
    runs, faults = 0, Counter()
    for runs, seed in enumerate(seeds, 1):
        trial = Trial(seed)
        try:
            trial.run()
        except Exception as error:
            return Findings(runs, faults, Failure(seed, error, trial.world.history))
        faults += trial.world.faults()
    return Findings(runs, faults, None)
