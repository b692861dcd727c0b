"""Puts more cores to use, without making anything but jobs thread-safe."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from consumer.pipeline.pipeline import Job

Result = TypeVar("Result")
Run = Callable[[Job], None]

_FEWEST = 200  # readings that repay a change of thread
_MOST_THREADS = 4  # jobs are about three quarters of the work, so more would only wait for their turn


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """Its tasks take turns, so only one runs at a time. But each gives up its turn while it runs a job."""

    def __init__(self, cores: int) -> None:
        self._threads = ThreadPoolExecutor(min(cores, _MOST_THREADS), "score")
        self._turn = threading.Lock()

    def run(self, tasks: Sequence[Callable[[Run], Result]], meanwhile: Callable[[], None]) -> list[Result]:
        """Block until all have ended, whatever any of them raises. `meanwhile` runs on this thread, beside them."""
        results = [self._threads.submit(self._take_turns, task) for task in tasks]
        try:
            meanwhile()
        finally:
            wait(results)
        return [result.result() for result in results]

    def close(self) -> None:
        self._threads.shutdown()

    def _take_turns(self, task: Callable[[Run], Result]) -> Result:
        with self._turn:
            return task(self._run_job)

    def _run_job(self, job: Job) -> None:
        if job.readings < _FEWEST:
            return job.run()
        self._turn.release()
        try:
            return job.run()
        finally:
            self._turn.acquire()
