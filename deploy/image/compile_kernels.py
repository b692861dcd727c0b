"""Fills NUMBA_CACHE_DIR with the kernels of the detector types named in the argument, or else of all."""

import sys

from msgspec.structs import replace

from consumer.config.loader import load_config
from consumer.config.rule import Rule
from consumer.config.settings import Config
from consumer.pipeline.warm import compile_kernels
from detectors.core.registry import detector_types


def config_with(names: list[str]) -> Config:
    types = detector_types()
    if unknown := [name for name in names if name not in types]:
        sys.exit(f"Unknown detector types: {', '.join(unknown)}. Choose from {', '.join(types)}.")
    return replace(load_config(None), rules=tuple(Rule(detectors=(types[name](),)) for name in names or types))


if __name__ == "__main__":
    compile_kernels(config_with(" ".join(sys.argv[1:]).split()))
