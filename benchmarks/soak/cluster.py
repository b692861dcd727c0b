"""A broker that can be restarted without breaking its own transactions.

Kafka 4.4 drops the markers of a commit whose partitions have no leader (KAFKA-20734). A lone broker gets there when
it hands its partitions over, and when it comes back, believing itself their leader, before it has been fenced. So this
one hands nothing over, and has a controller of its own, which stays up and fences it while it is away.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.broker import HOST, Broker, free_port
from tests.support.topics import wait_until

_FENCED = "Fencing broker"
_DROPPED = "while trying to send transaction markers"


class Cluster:
    def __init__(self, controller: Broker, broker: Broker) -> None:
        self._controller = controller
        self.broker = broker

    def restart_broker(self, *, crash: bool) -> None:
        fencings = self._fencings()
        if crash:
            self.broker.kill()
        else:
            self.broker.stop()
        wait_until(lambda: self._fencings() > fencings)
        self.broker.start()

    def dropped_markers(self) -> bool:
        """Tell whether the broker broke a transaction all the same, which no client can make up for."""
        return _DROPPED in self.broker.log.read_text(errors="replace")

    def _fencings(self) -> int:
        return self._controller.log.read_text(errors="replace").count(_FENCED)


@contextmanager
def running_cluster(folder: Path) -> Iterator[Cluster]:
    quorum, port = f"{HOST}:{free_port()}", free_port()
    shared = {"controller.quorum.voters": f"2@{quorum}", "broker.session.timeout.ms": 9000}
    controller = {"node.id": 2, "process.roles": "controller", "listeners": f"CONTROLLER://{quorum}"}
    broker = {"process.roles": "broker", "listeners": f"PLAINTEXT://{HOST}:{port}"}
    with (
        Broker(folder / "controller", None, shared | controller) as first,
        Broker(folder / "kafka", port, shared | broker | {"controlled.shutdown.enable": "false"}) as second,
    ):
        yield Cluster(first, second)
