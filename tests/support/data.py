"""Where tests and benchmarks find the public data sets, which the repository does not hold."""

import os
from pathlib import Path


def data_folder():
    return Path(os.environ.get("TAILWATCH_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
