import json
import os
import pty
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumer.logs import plain_text

PROGRAM = r"""
import logging
from consumer.logs import start_logging
start_logging()
start_logging()
logging.getLogger("numba").info("chatter")
logging.getLogger("consumer.test").info("key %s", "a\nb\x1b[2J")
try:
    raise ValueError("\x1b[2J")
except ValueError:
    logging.getLogger("consumer.test").exception("failed")
"""


@pytest.mark.parametrize(
    ("raw", "plain"),
    [("Kühler 7 °C", "Kühler 7 °C"), ("a\r\nb", r"a\r\nb"), ("\x1b[2J\x9b", r"\x1b[2J\x9b"), ("\u202e", r"\u202e")],
)
def test_plain_text_spells_out_only_what_is_unprintable(raw, plain):
    assert plain_text(raw) == plain


@given(st.text(st.characters()))
def test_plain_text_is_always_printable(text):
    assert plain_text(text).isprintable()


def test_logs_are_json_lines_in_a_pipe():
    lines = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True).stderr.splitlines()
    first, second = map(json.loads, lines)
    assert (first["level"], first["logger"], first["message"]) == ("info", "consumer.test", r"key a\nb\x1b[2J")
    assert second["traceback"].endswith(r"ValueError: \x1b[2J")


def test_logs_are_readable_on_a_terminal():
    screen, terminal = pty.openpty()
    subprocess.run([sys.executable, "-c", PROGRAM], stderr=terminal, check=True)
    shown = ""
    while "ValueError: " not in shown:
        shown += os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    assert shown.splitlines()[0][9:] == r"info    key a\nb\x1b[2J"
    assert "\x1b" not in shown
