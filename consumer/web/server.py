"""The read-only HTTP routes. Each client has its own thread, so a slow one delays nobody."""

import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qs

import msgspec

from consumer.logs import plain_text
from consumer.metrics.telemetry import Telemetry
from consumer.secrets import redact
from consumer.web.address import cannot_serve, url_of

log = logging.getLogger(__name__)

EXPOSITION_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
INDEX = "Tailwatch serves /metrics, /healthz, /readyz and /series?key=KEY"
MOST_CONNECTIONS = 64


@contextmanager
def serve(telemetry: Telemetry, host: str = "127.0.0.1", port: int = 8000) -> Iterator[str]:
    """Serve in the background, and yield the base URL. Port 0 picks a free one."""
    try:
        server = _Server(telemetry, host, port)
    except (OSError, UnicodeError) as error:
        raise cannot_serve("metrics", host, port, error) from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="http", daemon=True).start()
        try:
            yield url_of(server.socket)
        finally:
            server.shutdown()


class _Reply(NamedTuple):
    status: HTTPStatus
    content_type: str
    body: bytes


def _text(status: HTTPStatus, text: str) -> _Reply:
    return _Reply(status, "text/plain; charset=utf-8", f"{plain_text(redact(text))}\n".encode())


def _json(status: HTTPStatus, **fields: object) -> _Reply:
    return _Reply(status, "application/json", msgspec.json.encode(fields) + b"\n")


def _probe(problem: str | None) -> _Reply:
    return _text(HTTPStatus.OK, "ok") if problem is None else _text(HTTPStatus.SERVICE_UNAVAILABLE, problem)


def _series(telemetry: Telemetry, query: str) -> _Reply:
    # Bytes that are not UTF-8 come out as events spell them.
    keys = parse_qs(query, keep_blank_values=True, errors="backslashreplace").get("key", [])
    if len(keys) != 1:
        return _json(HTTPStatus.BAD_REQUEST, error="Name one key, as in /series?key=pump-7")
    try:
        statuses = telemetry.statuses(keys[0])
    except TimeoutError:
        return _json(HTTPStatus.SERVICE_UNAVAILABLE, error="The worker is busy. Try again.")
    if not statuses:
        return _json(HTTPStatus.NOT_FOUND, error="This worker holds no series with that key. Another one may.")
    return _json(HTTPStatus.OK, series=statuses)


def _route(telemetry: Telemetry, target: str) -> _Reply:
    path, _, query = target.partition("?")
    match path:
        case "/metrics":
            return _Reply(HTTPStatus.OK, EXPOSITION_FORMAT, telemetry.exposition())
        case "/healthz":
            return _probe(telemetry.why_unhealthy())
        case "/readyz":
            return _probe(telemetry.why_not_ready())
        case "/series":
            return _series(telemetry, query)
        case _:
            return _text(HTTPStatus.OK if path == "/" else HTTPStatus.NOT_FOUND, INDEX)


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, telemetry: Telemetry, host: str, port: int) -> None:
        self.telemetry = telemetry
        self._connections: list[socket.socket] = []  # the oldest first
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        if not host:
            # The socket library would take it to mean every interface.
            raise OSError("the host is empty")
        super().__init__((host, port), _Handler)

    def process_request(self, request: Any, client_address: Any) -> None:
        """Drop the oldest client to make room, so that slow ones cannot use up the worker's threads and files."""
        self._connections = [each for each in self._connections if each.fileno() >= 0] + [request]
        if len(self._connections) > MOST_CONNECTIONS:
            with suppress(OSError):  # it has just gone by itself
                self._connections.pop(0).shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):
            log.exception("An HTTP request failed")


class _Handler(BaseHTTPRequestHandler):
    """The base class refuses every method that has no `do_` here."""

    server: _Server
    timeout = 10  # seconds that a client may stay quiet

    def do_GET(self) -> None:
        self.wfile.write(self._send_head())

    def do_HEAD(self) -> None:
        self._send_head()

    def version_string(self) -> str:
        return "tailwatch"

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)

    def _send_head(self) -> bytes:
        # The base class reads the request line as Latin-1, and curl sends a key's UTF-8 unescaped.
        reply = _route(self.server.telemetry, self.path.encode("latin-1").decode(errors="backslashreplace"))
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return reply.body
