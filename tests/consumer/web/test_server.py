import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from consumer import secrets
from consumer.config.loader import load_config
from consumer.errors import TailwatchError
from consumer.metrics.telemetry import Telemetry
from consumer.web import server
from consumer.web.server import MOST_CONNECTIONS, serve
from tests.support.scrape import fetch


@pytest.fixture
def telemetry():
    return Telemetry(load_config(None, topics=["sensors"]))


def test_a_crowd_of_slow_clients_is_dropped_oldest_first(telemetry, monkeypatch):
    monkeypatch.setattr(server._Handler, "timeout", None)  # as if each sent a byte now and then
    with serve(telemetry, port=0) as url, ExitStack() as stack:
        address = urlsplit(url).hostname, urlsplit(url).port
        slow = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(MOST_CONNECTIONS + 10)]
        assert fetch(f"{url}/healthz") == (200, "ok\n")
        assert [each.recv(100) for each in slow[:11]] == [b""] * 11
        slow[11].sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert b" 200 " in slow[11].recv(100)


def test_an_empty_host_is_not_taken_for_every_interface(telemetry):
    with pytest.raises(TailwatchError, match="the host is empty"), serve(telemetry, "", 0):
        pass


def test_a_probe_shows_neither_secrets_nor_escapes(telemetry, monkeypatch):
    monkeypatch.setattr(secrets, "_secrets", {"swordfish"})
    telemetry.set_ready(False, "Cannot reach user:swordfish@kafka\x1b[2J")
    with serve(telemetry, port=0) as url:
        assert fetch(f"{url}/readyz") == (503, "Cannot reach user:[hidden]@kafka\\x1b[2J\n")
