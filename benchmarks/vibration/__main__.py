"""Prints the figures of docs/vibration.md: python -m benchmarks.vibration {public,simulated,cost} [--size N]"""

import argparse

from benchmarks.vibration.cost import cost
from benchmarks.vibration.public import public
from benchmarks.vibration.simulated import table

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.vibration")
    parser.add_argument("part", choices=("public", "simulated", "cost"))
    parser.add_argument("--size", type=int, help="bursts to time, or machines in each kind of surroundings")
    options = parser.parse_args()
    parts = {"public": public(), "simulated": table(options.size or 40), "cost": cost(options.size or 1000)}
    for line in parts[options.part]:
        print(line, flush=True)
