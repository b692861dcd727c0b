"""Several real Apache Kafka nodes on loopback, each a broker and a controller."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.broker import HOST, Broker, free_port

SMALL_HEAP = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms128m", "-Xmx384m"]
# How long a dead broker stays leader, as Kafka ships it. It is longer if that node led the quorum.
KAFKAS_OWN_FAILOVER = {"broker.heartbeat.interval.ms": 2000, "broker.session.timeout.ms": 9000}


class Cluster:
    """Kafka's internal topics are replicated. New topics get its default of one replica, unless they ask for more."""

    def __init__(self, folder, nodes=3, first_port=None, properties=None):
        ports = [first_port + number if first_port else free_port() for number in range(nodes)]
        quorum = {number: f"{HOST}:{free_port()}" for number in range(1, nodes + 1)}
        replicas = min(nodes, 3)
        shared = {
            "controller.quorum.voters": ",".join(f"{number}@{address}" for number, address in quorum.items()),
            "offsets.topic.replication.factor": replicas,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": max(replicas - 1, 1),
            "num.network.threads": 2,
            "num.io.threads": 2,
            **KAFKAS_OWN_FAILOVER,
            **(properties or {}),
        }
        self.nodes = {}
        for (number, controller), port in zip(quorum.items(), ports, strict=True):
            own = {"node.id": number, "listeners": f"PLAINTEXT://{HOST}:{port},CONTROLLER://{controller}"}
            self.nodes[number] = Broker(Path(folder, f"node-{number}"), port, shared | own, java_options=SMALL_HEAP)
        self.address = ",".join(node.address for node in self.nodes.values())

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_exception):
        for node in self.nodes.values():
            node.kill()

    def start(self):
        """Start the nodes that are down, all at once, since none serves before there is a quorum."""
        with ThreadPoolExecutor() as threads:
            list(threads.map(Broker.start, [node for node in self.nodes.values() if node.pid is None]))
        return self

    def active_controller(self):
        files = (node.folder / "data" / "__cluster_metadata-0" / "quorum-state" for node in self.nodes.values())
        states = [json.loads(file.read_text()) for file in files]
        return max(states, key=lambda state: (state["leaderEpoch"], state["leaderId"]))["leaderId"]

    def dropped_markers(self):
        """Tell whether a broker broke a transaction (KAFKA-20734), which no client can make up for."""
        logs = (node.log.read_text(errors="replace") for node in self.nodes.values())
        return any("while trying to send transaction markers" in log for log in logs)
