"""Real `tailwatch run` processes."""

import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import yaml

from tests.support.scrape import samples
from tests.support.topics import TIMEOUT, wait_until

TAILWATCH = Path(sys.executable).with_name("tailwatch")
ROOT = Path(__file__).parents[2]

QUICK_FAILOVER = {"session.timeout.ms": 3000, "heartbeat.interval.ms": 300, "transaction.timeout.ms": 5000}
# A successor with the same name takes over at once, with no session to wait out.
STATIC = {"group.instance.id": "one", "auto.offset.reset": "earliest"}


class Worker:
    """`program` stands in for the command, and `flags` follow the usual ones."""

    def __init__(self, config, log, program=(TAILWATCH,), flags=()):
        self.config = config
        self._log = log
        with log.open("wb") as output:
            command = [*program, "run", "--config", config, "--port", "0", *flags]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=ROOT)

    @property
    def log(self):
        return self._log.read_text()

    def until(self, condition):
        """Wait for the condition, and fail at once if the worker exits."""

        def holds():
            assert self.process.poll() is None, f"The worker exited:\n{self.log}"
            return condition()

        return wait_until(holds, lambda: self.log)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.log))

    def get(self, path):
        """Return the status and the text of the reply."""
        url = self.says(r"http://127\.0\.0\.1:\d+")[0] + path
        try:
            with build_opener(ProxyHandler({})).open(url, timeout=TIMEOUT) as reply:
                return reply.status, reply.read().decode()
        except HTTPError as error:
            return error.code, error.read().decode()
        except OSError as error:
            raise AssertionError(f"The worker does not answer:\n{self.log}") from error

    def metric(self, name, *labels):
        """Return its values by these labels, or else their sum."""
        values = samples(self.get("/metrics")[1], f"tailwatch_{name}", *labels)
        return values if labels else sum(values.values())

    def ready(self):
        self.until(lambda: self.get("/readyz")[0] == 200)
        return self

    def exit_status(self):
        status = self.process.wait(TIMEOUT)
        assert "Traceback" not in self.log, self.log
        return status

    def crashes(self):
        assert self.exit_status() == -signal.SIGKILL, self.log

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        assert self.exit_status() == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class Workers:
    """Starts workers on a site, and kills those that are left."""

    def __init__(self, site, folder):
        self._site = site
        self._folder = folder
        self._started = []

    def start(self, kafka=None, *, program=(TAILWATCH,), flags=(), **settings):
        return self.launch(self.write_config(kafka, **settings), program, flags)

    def launch(self, config, program=(TAILWATCH,), flags=()):
        self._started.append(Worker(config, self._folder / f"worker-{len(self._started)}.log", program, flags))
        return self._started[-1]

    def start_and_feed(self, messages, kafka=None, **settings):
        """Return a new worker once it has committed these messages."""
        worker = self.start(kafka, **settings).ready()
        self._site.produce(messages)
        worker.until(lambda: self._site.lag() == 0)
        return worker

    def write_config(self, kafka=None, path=None, timeouts=QUICK_FAILOVER, **settings):
        site, kafka = self._site, kafka or {}
        timeouts = {} if kafka.get("group.protocol") == "consumer" else timeouts
        config = {
            "kafka": {"bootstrap.servers": site.address} | timeouts | kafka,
            "group": site.group,
            "alerts_topic": site.alerts,
            "dead_letter_topic": site.dead_letters,
            "state_topic": site.state,
            "inputs": [{"topic": site.sensors}],
        }
        path = path or self._folder / f"worker-{len(self._started)}.yaml"
        path.write_text(yaml.safe_dump(config | settings))
        return path

    def close(self):
        for worker in self._started:
            worker.kill()
