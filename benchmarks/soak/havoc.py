"""A group of about three workers, and the things that happen to it."""

import random
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from confluent_kafka import KafkaException

from benchmarks.soak.node_faults import NodeFaults
from benchmarks.workload import BenchmarkError
from tests.support.cluster import Cluster
from tests.support.topics import Site, wait_until
from tests.support.workers import Worker

WORKER_FAULTS = {"kill": 28, "pause": 28, "join": 18, "leave": 18}  # shares
NODE_FAULTS = {"kill broker": 2.5, "kill controller": 2, "pause broker": 3, "rolling restart": 0.5}
FAULTS = WORKER_FAULTS | NODE_FAULTS
WORKERS = 3

_LONGEST_PAUSE = 6.0  # seconds: twice the session timeout, and beyond the transaction timeout
_LONGEST_LULL = 1.0
_FAULTS_PER_RECOVERY = 10


def draw_faults(count: int, seed: int) -> list[str]:
    """The group stays within one worker of its size."""
    dice, workers, faults = random.Random(seed), WORKERS, []
    for _ in range(count):
        impossible = {WORKERS - 1: "leave", WORKERS + 1: "join"}.get(workers)
        possible = {name: share for name, share in FAULTS.items() if name != impossible}
        faults += dice.choices(list(possible), list(possible.values()))
        workers += {"join": 1, "leave": -1}.get(faults[-1], 0)
    return faults


class Havoc:
    """The seed decides the victims. The moments that they hit differ from run to run."""

    def __init__(self, cluster: Cluster, site: Site, start_worker: Callable[[], Worker], seed: int) -> None:
        self._site = site
        self._onlooker, self._partitions = site.onlooker(), site.partitions(site.sensors)
        self._start_worker = start_worker
        self._random = random.Random(seed)
        self._nodes = NodeFaults(cluster, self._random)
        self._workers = [start_worker() for _ in range(WORKERS)]
        self._leaving: list[Worker] = []
        self._wakers: list[threading.Timer] = []
        self._struck = 0
        for worker in self._workers:
            worker.until(partial(worker.metric, "lag_messages", "partition"))  # it holds partitions

    def strike(self, fault: str) -> None:
        """Wait until the group is at work, so that there is something to break."""
        self._await_commits(all if self._struck % _FAULTS_PER_RECOVERY == 0 else any)
        self._struck += 1
        time.sleep(self._random.uniform(0, _LONGEST_LULL))
        # The eldest are the likeliest to hold partitions.
        victim = self._workers[int(len(self._workers) * self._random.random() ** 2)]
        if fault in NODE_FAULTS:
            getattr(self._nodes, fault.replace(" ", "_"))()
        else:
            getattr(self, f"_{fault}")(victim)

    def recover(self) -> None:
        """Wait until every partition has gone on after the last fault, so that any damage shows."""
        self._nodes.finish()
        for waker in self._wakers:
            waker.join()
        self._await_leavers()
        self._await_commits(all)
        self._site.reconnect()

    def dismiss(self) -> None:
        """Stop all workers."""
        for worker in list(self._workers):
            self._leave(worker)
        self._await_leavers()

    def _kill(self, victim: Worker) -> None:
        victim.kill()
        self._workers.remove(victim)
        self._join(victim)

    def _pause(self, victim: Worker) -> None:
        victim.process.send_signal(signal.SIGSTOP)
        waker = threading.Timer(self._random.uniform(0, _LONGEST_PAUSE), victim.process.send_signal, [signal.SIGCONT])
        self._wakers.append(waker)
        waker.start()

    def _join(self, _victim: Worker) -> None:
        self._workers.append(self._start_worker())

    def _leave(self, victim: Worker) -> None:
        victim.says("Serving")  # by when it handles signals
        victim.process.terminate()
        self._workers.remove(victim)
        self._leaving.append(victim)

    def _await_leavers(self) -> None:
        wait_until(lambda: self._check_workers() or not self._leaving, lambda: self._leaving[0].log)

    def _await_commits(self, which: Callable[..., bool]) -> None:
        before = wait_until(self._offsets)
        wait_until(
            lambda: (now := self._offsets()) and which(now[number] > before[number] for number in before),
            lambda: "The group commits nothing.\n" + "\n".join(worker.log[-3000:] for worker in self._workers),
        )

    def _offsets(self) -> dict[int, int]:
        self._check_workers()
        with suppress(KafkaException):  # the coordinator is away
            return {each.partition: each.offset for each in self._onlooker.committed(self._partitions, timeout=2)}
        return {}

    def _check_workers(self) -> None:
        for worker in [*self._workers, *self._leaving]:
            if (status := worker.process.poll()) is not None:
                if status or worker in self._workers:
                    raise BenchmarkError(f"A worker exited with {status}:\n{worker.log[-3000:]}")
                self._leaving.remove(worker)
