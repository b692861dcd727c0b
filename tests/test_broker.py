import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.support.broker import HOST, free_port


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def test_the_broker_dies_with_the_process_that_started_it(tmp_path):
    port = free_port()
    program = f"import tests.support.broker as b; node = b.Broker({str(tmp_path)!r}, {port}).start()"
    program += "; print('up'); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", program], cwd=Path(__file__).parents[1], **pipes) as owner:
        assert owner.stdout.readline() == b"up\n"
        assert listens(port)
        owner.kill()
    deadline = time.monotonic() + 30
    while listens(port):
        assert time.monotonic() < deadline
        time.sleep(0.05)
