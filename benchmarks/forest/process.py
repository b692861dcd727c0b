"""AWS's Random Cut Forest, the detector in OpenSearch. It is Java, so it runs in a process of its own."""

import atexit
import struct
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.workload import BenchmarkError
from detectors.core.compiled import Floats
from tests.support.broker_jars import classpath

_HERE = Path(__file__).parent


class Judged(NamedTuple):
    seconds: float  # in the forest alone
    alerts: list[tuple[int, int]]  # the row that raised each, and the row that it blames


def judge(values: Floats) -> Judged:
    """Run a new forest over one series, whose rows it takes for evenly spaced."""
    java = _java()
    assert java.stdin and java.stdout
    java.stdin.write(struct.pack(">xii", *values.shape) + values.astype(">f8").tobytes())
    java.stdin.flush()
    if not (answer := java.stdout.readline()):
        raise BenchmarkError("The Random Cut Forest stopped.")
    nanoseconds, *rows = map(int, answer.split())
    return Judged(nanoseconds / 1e9, list(zip(rows[::2], rows[1::2], strict=True)))


@cache
def _java() -> subprocess.Popen[bytes]:
    jars = classpath(_HERE / "pom.xml", "Random Cut Forest")
    command = ["java", "-XX:+UseSerialGC", "--class-path", jars, _HERE / "Forest.java"]
    java = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(java.communicate)
    return java
