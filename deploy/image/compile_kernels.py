"""Fills NUMBA_CACHE_DIR with the kernels of every stage, and of the detector types in the argument or else of all."""

import sys

from msgspec.structs import replace

from consumer.config.health import Health
from consumer.config.loader import load_config
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.config.signal import Signal
from consumer.formats.fast.lists import cut_lists
from consumer.kafka.native.copying import compile_copying
from consumer.model.packed import Packed
from consumer.pipeline.warm import compile_kernels
from detectors.core.registry import detector_types

_EVERY_STAGE = {
    "signals": {"*": Signal()},
    "running": "speed > 0",
    "mode": ("recipe",),
    "context": ("load",),
    "health": Health(),
    "peers": "all",
}


def config_with(names: list[str]) -> Config:
    types = detector_types()
    if unknown := [name for name in names if name not in types]:
        sys.exit(f"Unknown detector types: {', '.join(unknown)}. Choose from {', '.join(types)}.")
    rules = tuple(Rule(detectors=(types[name](),), **_EVERY_STAGE) for name in names or types)
    return replace(load_config(None), rules=rules, incidents_topic="incidents")


if __name__ == "__main__":
    compile_copying()
    cut_lists(Packed.of([None]))  # which a worker otherwise compiles when it first meets such a format
    compile_kernels(config_with(" ".join(sys.argv[1:]).split()))
