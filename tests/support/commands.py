"""The real `tailwatch` command, run to its end."""

import os
import subprocess

from tests.support.topics import TIMEOUT
from tests.support.workers import TAILWATCH


def tailwatch(*arguments, status=0, environment=None):
    command = [TAILWATCH, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | (environment or {}), timeout=TIMEOUT
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done
