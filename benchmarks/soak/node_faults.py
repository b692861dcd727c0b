"""What happens to the cluster's nodes. One fault runs at a time, beside those of the workers."""

import os
import random
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from tests.support.cluster import Cluster
from tests.support.topics import await_full_replication

_LONGEST_ABSENCE = 8.0  # seconds: twice the brokers' session timeout


class NodeFaults:
    def __init__(self, cluster: Cluster, dice: random.Random) -> None:
        self._cluster = cluster
        self._random = dice
        self._thread = ThreadPoolExecutor(1, "nodes")
        self._under_way: Future[None] = self._thread.submit(lambda: None)

    def finish(self) -> None:
        """Block until every node is back, with all its replicas in sync."""
        self._under_way.result()

    def kill_broker(self) -> None:
        self.finish()
        followers = sorted(self._cluster.nodes.keys() - {self._cluster.active_controller()})
        self._begin(partial(self._kill, self._random.choice(followers), self._absence()))

    def kill_controller(self) -> None:
        self.finish()
        self._begin(partial(self._kill, self._cluster.active_controller(), self._absence()))

    def pause_broker(self) -> None:
        self._begin(partial(self._pause, self._random.choice(list(self._cluster.nodes)), self._absence()))

    def rolling_restart(self) -> None:
        self._begin(self._restart_in_turn)

    def _absence(self) -> float:
        return self._random.uniform(0, _LONGEST_ABSENCE)

    def _begin(self, fault: Callable[[], None]) -> None:
        def run() -> None:
            fault()
            await_full_replication(self._cluster)

        self.finish()
        self._under_way = self._thread.submit(run)

    def _kill(self, number: int, absence: float) -> None:
        self._cluster.nodes[number].kill()
        time.sleep(absence)
        self._cluster.start()

    def _pause(self, number: int, absence: float) -> None:
        os.kill(self._cluster.nodes[number].pid, signal.SIGSTOP)
        time.sleep(absence)
        os.kill(self._cluster.nodes[number].pid, signal.SIGCONT)

    def _restart_in_turn(self) -> None:
        for node in self._cluster.nodes.values():
            await_full_replication(self._cluster)
            node.stop()
            node.start()
