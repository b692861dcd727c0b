"""The programs that these tests need, and the files that they check."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from tests.support.topics import wait_until

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"

_PACKAGES = {"promtool": "prometheus", "bwrap": "bubblewrap", "qemu": "qemu-user", "setpriv": "util-linux"}
_PACKAGES |= {"go": "golang"}


def tool(name):
    """Return a program's path. Without it the test is skipped, or fails in CI."""
    if found := shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"):
        return found
    cure = f"apt-get install {_PACKAGES.get(name.partition('-')[0], name)}"
    if name == "helm":
        cure = "go install helm.sh/helm/v4/cmd/helm@latest"
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}: {cure}")


def run(name, *arguments, succeeds=True, **options):
    done = subprocess.run([tool(name), *map(str, arguments)], capture_output=True, text=True, **options)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done


def load(path):
    return yaml.safe_load((DEPLOY / path).read_text())


class Daemon:
    def __init__(self, process, log):
        self.process = process
        self.log = log

    def until(self, condition):
        """Wait for the condition, and fail at once if the program exits. It may not be listening yet."""

        def holds():
            assert self.process.poll() is None, self.log.read_text()
            try:
                return condition()
            except OSError:
                return False

        return wait_until(holds, self.log.read_text)


@contextmanager
def daemon(command, log):
    with log.open("wb") as output:
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield Daemon(process, log)
    finally:
        process.kill()
        process.wait()
