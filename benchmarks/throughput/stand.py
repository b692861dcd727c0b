"""The test stand: a broker, the topic on it, and the processes that are measured."""

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Self

import yaml
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from benchmarks.workload import TIMEOUT, BenchmarkError, Workload
from consumer.config.loader import load_config
from tests.support.broker import free_port
from tests.support.scrape import fetch, samples

TAILWATCH = (sys.executable, "-m", "consumer")
KEYS = 10_000
POLL_INTERVAL = 0.05  # seconds
_MAIN = "main"


@dataclass
class Stand:
    brokers: str
    folder: Path
    detector: str
    warm_up: int
    repeats: int
    scale: float
    usual_rate: float | None = None  # of `detector` on the main workload, once that has been measured
    _runs: Iterator[int] = field(default_factory=count)

    def scaled(self, keys: int) -> int:
        return max(round(keys * self.scale), 4)

    @cached_property
    def main(self) -> Workload:
        """The workload that others are compared with. It stays, and is long enough for every series to be saved."""
        return self.write(Workload(self.scaled(KEYS), self.warm_up, 800, topic=_MAIN))

    @cached_property
    def _admin(self) -> AdminClient:
        admin = AdminClient({"bootstrap.servers": self.brokers, "log_level": 0})
        admin.list_topics(timeout=TIMEOUT)  # a new client has been seen to wait in vain to hear of the controller
        return admin

    def write(self, workload: Workload) -> Workload:
        topic = NewTopic(workload.topic, workload.partitions, config={"retention.ms": "-1"})  # tags' records are old
        self._admin.create_topics([topic])[workload.topic].result(TIMEOUT)
        print(f"Writing {workload.messages:,} messages", file=sys.stderr)
        workload.write(self.brokers)
        return workload

    def clear(self) -> None:
        """Delete a part's topics, so that neither their compaction nor their write-back competes with the next."""
        topics = self._admin.list_topics(timeout=TIMEOUT).topics
        if used := [name for name in topics if name != _MAIN and not name.startswith("__")]:
            for deletion in self._admin.delete_topics(used).values():
                deletion.result(TIMEOUT)

    def config(self, workload: Workload, detector: str | None = None, **of_input: object) -> Path:
        """Return default settings, in a group with no history."""
        group = f"run-{next(self._runs)}"
        settings = {
            "kafka": {"bootstrap.servers": self.brokers, "auto.offset.reset": "earliest"},
            "group": group,
            "state_topic": f"{group}-state",
            "alerts_topic": f"{group}-alerts",
            "inputs": [{"topic": workload.topic, **of_input}],
            "detectors": [{"type": detector or self.detector}],
        }
        if workload.tags:
            settings["assets"] = [{"tags": "{asset}/{channel}", "every": "1s"}]
        path = self.folder / f"{group}.yaml"
        path.write_text(yaml.safe_dump(settings))
        return path


class Child:
    """A process that is killed at the end of a `with`: a clean stop would compete with the next contender."""

    def __init__(self, command: Sequence[object], log: Path, **environment: str) -> None:
        self._log = log
        with log.open("wb") as errors:
            self._process = subprocess.Popen(
                list(map(str, command)), stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | environment
            )
        self.started = time.perf_counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._process.kill()
        self._process.wait()

    @property
    def age(self) -> float:
        return time.perf_counter() - self.started

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._failure()

    def await_(
        self, condition: Callable[[], bool], timeout: float = 5 * TIMEOUT, interval: float = POLL_INTERVAL
    ) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                raise self._failure("is stuck")
            time.sleep(interval)

    def finish(self, *, terminate: bool = False) -> float:
        """Wait for a clean end, and return the most bytes that it ever held in memory: NaN except on Linux."""
        peak = self.peak_memory()
        if terminate:
            self._process.terminate()
        while self._process.poll() is None:
            peak = max(peak, self.peak_memory())
            time.sleep(POLL_INTERVAL / 5)
        if self._process.returncode:
            raise self._failure()
        return peak

    def peak_memory(self) -> float:
        """`getrusage` would not do: it starts a child's peak at its parent's."""
        with suppress(OSError):
            if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{self._process.pid}/status").read_text()):
                return 1024 * int(found[1])
        return math.nan

    def _failure(self, what: str = "stopped") -> BenchmarkError:
        return BenchmarkError(f"A contender {what}. Its log ends:\n{self._log.read_text()[-2000:]}")


class Worker(Child):
    """One `tailwatch run`."""

    def __init__(self, config: Path, **environment: str) -> None:
        self._url = f"http://127.0.0.1:{(port := free_port())}"
        self.config = load_config(config)
        command = [*TAILWATCH, "run", "--config", config, "--port", port]
        super().__init__(command, config.with_suffix(".log"), **environment)

    def is_ready(self) -> bool:
        with suppress(OSError):
            return fetch(f"{self._url}/readyz")[0] == 200
        return False

    def scrape(self) -> str:
        return fetch(f"{self._url}/metrics")[1]


def total(metrics: str, name: str) -> float:
    return samples(metrics, name).get((), 0.0)
