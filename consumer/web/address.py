"""Where a server listens."""

import errno
import socket

from consumer.errors import TailwatchError


class PortInUseError(TailwatchError):
    pass


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def cannot_serve(what: str, host: str, port: int, error: Exception) -> TailwatchError:
    failure = f"Cannot serve {what} on {host}:{port}"
    if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
        return PortInUseError(f"{failure}: the port is in use. Choose another with --port.")
    return TailwatchError(f"{failure}: {error}. Check --host and --port.")
