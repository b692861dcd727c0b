"""Messages per second on real Kafka, beside the cost of merely reading them. `make bench` runs it."""

import math
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Annotated

import typer
import yaml

from benchmarks.contenders import floor, tailwatch
from benchmarks.workload import TOPIC, BenchmarkError, Workload
from consumer.config.loader import load_config
from consumer.errors import TailwatchError
from detectors.registry import DEFAULT_TYPE
from tests.support.broker import Broker
from tests.support.broker_jars import BrokerError

CONTENDERS = {"floor": floor, "tailwatch": tailwatch}


def main(
    keys: Annotated[int, typer.Option(min=1, help="Series.")] = 10_000,
    channels: Annotated[int, typer.Option(min=1, help="Numbers in each message.")] = 1,
    detector: Annotated[str, typer.Option(help="The detector's type.")] = DEFAULT_TYPE,
    messages: Annotated[int, typer.Option(min=1, help="Messages to time in each run.")] = 15_000_000,
    warm_up: Annotated[int, typer.Option(min=1, help="Readings of each key before the timing starts.")] = 200,
    partitions: Annotated[int, typer.Option(min=1, help="Of the input topic; at most one for each key.")] = 4,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each contender.")] = 3,
) -> None:
    """Measure Tailwatch and the floor in turn, on a broker of their own, and print medians and ranges."""
    workload = Workload(keys, channels, min(partitions, keys), warm_up, math.ceil(messages / keys))
    rates: dict[str, list[float]] = {name: [] for name in CONTENDERS}
    with tempfile.TemporaryDirectory(prefix="throughput-") as folder:
        broker = Broker(Path(folder) / "kafka", full_speed=True)
        configs = [_write_config(Path(folder), f"run-{run + 1}", broker.address, detector) for run in range(repeats)]
        with broker:
            print(f"Writing {workload.messages:,} messages...", file=sys.stderr)
            size = workload.write(broker.address)
            for config in configs:
                for name, contender in CONTENDERS.items():
                    rates[name].append(contender(workload, config))
                    print(f"{config.stem}, {name}: {rates[name][-1]:,.0f} messages/s", file=sys.stderr)
    print(f"{detector}: {keys:,} keys, {channels} channel(s), {size:.0f}-byte JSON, {workload.partitions} partition(s)")
    print(f"{repeats} run(s) of {keys * workload.measured:,} messages, after {warm_up} readings of each key\n")
    print(_report(rates))


def _write_config(folder: Path, name: str, brokers: str, detector: str) -> Path:
    """Default settings, in a group with no history."""
    settings = {
        "kafka": {"bootstrap.servers": brokers, "auto.offset.reset": "earliest"},
        "group": name,
        "state_topic": f"{name}-state",
        "inputs": [{"topic": TOPIC}],
        "detectors": [{"type": detector}],
    }
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(settings))
    load_config(path)  # an unknown detector is refused before the long wait
    return path


def _report(rates: dict[str, list[float]]) -> str:
    # Each run is compared with its neighbour in time, which shared the machine's mood.
    ratios = [ours / base for ours, base in zip(rates["tailwatch"], rates["floor"], strict=True)]
    rows = [(f"{name}, messages/s", values, ",.0f") for name, values in rates.items()]
    lines = [f"{'':24}{'median':>12}{'lowest':>12}{'highest':>12}"]
    for title, values, style in [*rows, ("tailwatch / floor", ratios, ".2f")]:
        lines.append(f"{title:24}" + "".join(f"{pick(values):>12{style}}" for pick in (median, min, max)))
    return "\n".join(lines)


if __name__ == "__main__":
    try:
        typer.run(main)
    except (BenchmarkError, BrokerError, TailwatchError) as error:
        sys.exit(f"error: {error}")
