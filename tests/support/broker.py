"""One real Apache Kafka node on loopback."""

import re
import signal
import socket
import subprocess
import time
from pathlib import Path

from tests.support.broker_jars import BrokerError, classpath

HOST = "127.0.0.1"
CLUSTER_ID = "dGFpbHdhdGNoLXRlc3RzLQ"
TIMEOUT = 120  # seconds to start or stop, on a busy machine

SINGLE_NODE = {
    "node.id": 1,
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 2,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 500,
    "group.consumer.min.session.timeout.ms": 1000,
    "group.consumer.min.heartbeat.interval.ms": 200,
    "group.consumer.heartbeat.interval.ms": 500,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
    "log.cleaner.dedupe.buffer.size": 16 << 20,
    # After a kill, the node may register again only once its old session has run out.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4000,
}
QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms256m", "-Xmx1g"]
FULL_SPEED = ["-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20", "-Xms1g", "-Xmx1g"]


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def java_command(main_class, *arguments, options=QUICK_START):
    """Return the command that runs one of Kafka's classes, such as a tool."""
    return ["java", *options, "-XX:-UsePerfData", "-cp", classpath(), main_class, *map(str, arguments)]


class Broker:
    """A node that keeps its data in `folder`, and can be started there again after `stop` or `kill`.

    `properties` override the broker's settings. `FULL_SPEED` trades a slower start for the optimising compiler.
    `format_arguments` go to the storage tool, as `--add-scram` does.
    """

    def __init__(self, folder, port=None, properties=None, *, java_options=QUICK_START, format_arguments=()):
        self.folder = Path(folder)
        self.port = port or free_port()
        self.controller_port = free_port()
        self.address = f"{HOST}:{self.port}"
        self.log = self.folder / "broker.log"
        self.properties = {
            **SINGLE_NODE,
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://{HOST}:{self.controller_port}",
            "controller.quorum.voters": f"1@{HOST}:{self.controller_port}",
            "log.dirs": self.folder / "data",
            **(properties or {}),
        }
        self._options = java_options
        self._format_arguments = format_arguments
        self._java = self._guard = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_exception):
        self.kill()

    @property
    def pid(self):
        return self._java and self._java.pid

    def start(self):
        """Return once the node serves clients."""
        self.folder.mkdir(parents=True, exist_ok=True)
        settings = self.folder / "server.properties"
        settings.write_text("".join(f"{name}={value}\n" for name, value in self.properties.items()))
        if not (self.folder / "data" / "meta.properties").exists():
            self._format(settings)
        with self.log.open("ab") as log:
            earlier_runs = log.tell()
            command = java_command("kafka.Kafka", settings, options=self._options)
            self._java = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        # The guard's input ends when this process does, however it dies.
        guard = ["sh", "-c", f"read _; kill -9 {self._java.pid}"]
        self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True)
        try:
            self._await_start(earlier_runs)
        except BaseException:
            self.kill()
            raise
        return self

    def stop(self):
        """Shut down in good order."""
        self._end(signal.SIGTERM)

    def kill(self):
        """Crash."""
        self._end(signal.SIGKILL)

    def wait(self):
        """Block for as long as the node runs."""
        self._java.wait()

    def _format(self, settings):
        arguments = ["format", "--cluster-id", CLUSTER_ID, "--config", settings, *self._format_arguments]
        tool = subprocess.run(java_command("kafka.tools.StorageTool", *arguments), capture_output=True, text=True)
        if tool.returncode:
            raise BrokerError(f"Kafka could not format {self.folder}:\n{tool.stdout}{tool.stderr}")

    def _await_start(self, earlier_runs):
        deadline = time.monotonic() + TIMEOUT
        while "Kafka Server started" not in (log := self.log.read_bytes()[earlier_runs:].decode(errors="replace")):
            if self._java.poll() is not None or time.monotonic() > deadline:
                raise BrokerError(f"Kafka did not start on {self.address}:\n{complaints(log)}")
            time.sleep(0.05)

    def _end(self, signal_number):
        if self._java is None:
            return
        self._java.send_signal(signal_number)
        self._java.wait(TIMEOUT)
        self._guard.kill()
        self._guard.communicate()
        self._java = self._guard = None


def complaints(log):
    """Return the errors in a log, which the lines of the shutdown would bury, or else its end."""
    errors = [line for line in log.splitlines() if re.match(r"\S+ ERROR |Caused by|[\w.]+Exception", line)]
    return "\n".join(list(dict.fromkeys(errors))[:10]) or log[-3000:]
