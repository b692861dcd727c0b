"""Prints the figures of docs/vibration.md: python -m benchmarks.vibration {cost,simulated} [--size N]"""

import argparse

from benchmarks.vibration.cost import cost
from benchmarks.vibration.simulated import table

PARTS = {"cost": (cost, 1000), "simulated": (table, 100)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.vibration")
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--size", type=int, help="bursts to time, or machines in each kind of surroundings")
    options = parser.parse_args()
    run, size = PARTS[options.part]
    for line in run(options.size or size):
        print(line, flush=True)
