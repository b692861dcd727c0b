import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from consumer.cli import COMMANDS

HEAVY = {"numpy", "numba", "scipy", "confluent_kafka", "prometheus_client"}


def tailwatch(*arguments, python=()):
    return subprocess.run([sys.executable, *python, "-m", "consumer", *arguments], capture_output=True, text=True)


def command_that(statement, **streams):
    """Run the real entry point, with this statement as the body of a command."""
    program = f"import consumer.cli.demo, consumer.errors\ndef demo(): {statement}\n"
    program += "consumer.cli.demo.demo = demo\nconsumer.cli.main()"
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-c", program, "demo"]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, env=buffered, **streams)


def test_version():
    assert tailwatch("--version").stdout == f"tailwatch {version('tailwatch')}\n"


def test_help_lists_every_command_and_imports_nothing_heavy():
    done = tailwatch("--help", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert [name for name in COMMANDS if name not in done.stdout] == []
    assert "typer" in imported
    assert imported & HEAVY == set()


def test_wrong_usage_exits_2():
    done = tailwatch("demo", "--port", "70000")
    assert (done.returncode, done.stdout) == (2, "")
    assert "65535" in done.stderr


@pytest.mark.parametrize(("error", "status"), [("TailwatchError", 1), ("UsageError", 2)])
def test_an_expected_failure_is_one_plain_message(error, status):
    done = command_that(rf"raise consumer.errors.{error}('no [such] \x1b[2J key')")
    assert (done.returncode, done.stderr) == (status, "error: no [such] \\x1b[2J key\n")


def test_ctrl_c_is_quiet():
    done = command_that("import signal; signal.default_int_handler(signal.SIGINT, None)")
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("size", [1, 100_000])
def test_a_closed_pipe_is_quiet(size):
    reader, writer = os.pipe()
    os.close(reader)
    done = command_that(f"print('x' * {size})", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
