"""Serves the console in the background."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from consumer.config.settings import Config
from consumer.console.access import Access
from consumer.console.room import ControlRoom
from consumer.errors import UsageError
from consumer.web.address import cannot_serve, url_of

_GRACE = 2  # seconds for requests to finish


def is_installed() -> bool:
    return all(map(find_spec, ("fastapi", "plotly", "uvicorn")))


@contextmanager
def serve_console(config: Config, access: Access, host: str, port: int) -> Iterator[str]:
    """Yield the base URL at once, whether or not Kafka is there. Port 0 picks a free one."""
    if not is_installed():
        raise UsageError("The console is an extra. In a clone of Tailwatch, run: pip install '.[console]'")
    import uvicorn

    from consumer.console.app import build_app

    access.check_address(host)
    room = ControlRoom(config)
    settings = uvicorn.Config(
        build_app(room, access),
        log_config=None,
        access_log=False,
        lifespan="off",
        server_header=False,
        proxy_headers=False,  # or a header could pass its sender off as the sign-in proxy
        timeout_graceful_shutdown=_GRACE,
    )
    server = uvicorn.Server(settings)
    with room.link.following(), _listen(host, port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="console")
        url = url_of(listener)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        raise cannot_serve("the console", host, port, error) from error
