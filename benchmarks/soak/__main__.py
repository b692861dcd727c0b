"""Does any alert get lost, repeated or changed when things keep going wrong? `make soak` runs it."""

import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.soak.havoc import draw_faults
from benchmarks.soak.trial import QUICK_NODES, Plan, soak
from benchmarks.workload import BenchmarkError
from consumer.errors import TailwatchError
from detectors.core.registry import DEFAULT_TYPE
from tests.support.broker_jars import BrokerError
from tests.support.cluster import Cluster


def main(
    faults: Annotated[int, typer.Option(min=1, help="Of workers, brokers and controllers.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="Decides the readings and the faults.")] = 1,
    detector: Annotated[str, typer.Option(help="The detector's type.")] = DEFAULT_TYPE,
    restore: Annotated[bool, typer.Option(help="Without it workers load no state, and the soak must fail.")] = True,
) -> None:
    """Disturb three workers under steady load, on three brokers of their own, and compare with a clean run."""
    folder = Path(tempfile.mkdtemp(prefix="soak-"))
    print(f"Logs are in {folder}, and stay there unless the soak passes.", file=sys.stderr)
    plan = Plan(draw_faults(faults, seed), seed, detector, restore)
    with Cluster(folder, properties=QUICK_NODES) as cluster:
        try:
            findings = soak(cluster, folder, plan)
        finally:
            if cluster.dropped_markers():
                print("A broker's log says that it dropped transaction markers.", file=sys.stderr)
    kinds = Counter(event["kind"] for event in findings.clean.events)
    print(f"{faults} faults with seed {seed} and `{detector}`: {_spell(Counter(plan.faults))}")
    print(f"{findings.messages:,} messages of {len(findings.clean.states)} series")
    print(f"{kinds.total():,} alerts in the clean run: {_spell(kinds)}")
    for name, count in findings.differences().items():
        print(f"{name:22}{count:>8,}")
    if not kinds:
        raise BenchmarkError("The clean run raised no alert, so there was nothing to compare.")
    if findings.soaked != findings.clean:
        raise BenchmarkError("The outcome is not that of a clean run.")
    print("Same as a clean run.")
    shutil.rmtree(folder)


def _spell(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common())


if __name__ == "__main__":
    try:
        typer.run(main)
    except (AssertionError, BenchmarkError, BrokerError, TailwatchError) as error:  # a wait that runs out asserts
        sys.exit(f"error: {error}")
