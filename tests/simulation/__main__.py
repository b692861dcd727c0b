"""Simulates the commit protocol under random faults, with no broker, and prints the first seed that fails."""

import logging
import os
import random
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, takewhile
from typing import Annotated

import typer

from consumer.logs import start_logging
from tests.simulation.plant import plant
from tests.simulation.search import Findings, search


def _search_until(deadline: float, first: int, step: int) -> Findings:
    return search(takewhile(lambda _: time.monotonic() < deadline, count(first, step)))


def _search_on_every_core(seconds: float, first: int) -> Findings:
    plant()  # compiles the kernels once, for all
    deadline, cores = time.monotonic() + seconds, os.cpu_count() or 1
    with ProcessPoolExecutor(cores, initializer=start_logging, initargs=(logging.ERROR,)) as pool:
        parts = list(pool.map(partial(_search_until, deadline, step=cores), range(first, first + cores)))
    failure = next((each.failure for each in parts if each.failure), None)
    return Findings(sum(each.runs for each in parts), sum((each.faults for each in parts), Counter()), failure)


def main(
    seconds: Annotated[float, typer.Option(min=1, help="How long to go on.")] = 60,
    runs: Annotated[int | None, typer.Option(min=1, help="Try this many seeds instead. One shows the log.")] = None,
    seed: Annotated[int | None, typer.Option(help="The first seed. Random by default.")] = None,
) -> None:
    """Run real workers on a model of Kafka through crashes, aborts, fences and rebalances."""
    start_logging(logging.INFO if runs == 1 else logging.ERROR)
    first = random.randrange(10**9) if seed is None else seed
    tried, faults, failure = search(range(first, first + runs)) if runs else _search_on_every_core(seconds, first)
    if failure:
        traceback.print_exception(failure.error)
        sys.exit(str(failure))
    print(f"{tried:,} runs from seed {first} equal a clean run, through these faults:")
    for name, times in faults.most_common():
        print(f"{times:9,}  {name}")


if __name__ == "__main__":
    typer.run(main)
