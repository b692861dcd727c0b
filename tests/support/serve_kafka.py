"""Serves a throwaway Apache Kafka in the foreground: `make broker` runs it."""

import argparse
import contextlib
import signal
import sys
import tempfile

from tests.support.broker import FULL_SPEED, Broker, complaints
from tests.support.broker_jars import BrokerError
from tests.support.cluster import Cluster


def main():
    parser = argparse.ArgumentParser(description="Run a throwaway Apache Kafka on loopback.")
    parser.add_argument("--port", type=int, default=9092, help="of the first node; the others take the next ones")
    parser.add_argument("--nodes", type=int, default=1, choices=range(1, 6), help="each a broker and a controller")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="kafka-") as folder:
        if options.nodes == 1:
            _serve(Broker(folder, options.port, java_options=FULL_SPEED), folder)
        else:
            _serve(Cluster(folder, options.nodes, options.port), folder)


def _serve(kafka, folder):
    with kafka:
        nodes = kafka.nodes if isinstance(kafka, Cluster) else {1: kafka}
        print(f"Kafka is ready on {kafka.address}, and logs to {folder}. Ctrl-C stops it and deletes its data.")
        for number, node in nodes.items():
            print(f"Node {number} is process {node.pid}, on {node.address}", flush=True)
        for node in nodes.values():  # a cluster outlives a node that is killed to see what happens
            node.wait()
        raise BrokerError(f"Kafka stopped:\n{complaints(node.log.read_text(errors='replace'))}")


if __name__ == "__main__":
    try:
        with contextlib.suppress(KeyboardInterrupt):
            main()
    except BrokerError as error:
        sys.exit(str(error))
